#include "poolfile/review.h"

#include "base/diag.h"
#include "base/order.h"
#include "cli/figures.h"
#include "pool/diff.h"
#include "poolfile/review_rules.h"
#include "poolfile/routes.h"

#include <stdlib.h>

enum { WARNINGS_TOLD = 10 };

static void note_owner(void *owns_keys, const kt_run *run)
{
    ((bool *)owns_keys)[run->from] = true;
}

static bool *find_owners(const ketama_pool *pool)
{
    bool *owns_keys = cli_need(calloc(pool->layout.count, sizeof *owns_keys));
    bool exact = kt_pool_overlay(pool, pool, note_owner, owns_keys);
    for (uint32_t i = 0; !exact && i < ketama_pool_count(pool); i++)
        owns_keys[i] = ketama_pool_weight(pool, i) > 0; /* a sample can miss a small server */
    return owns_keys;
}

static bool applies(const cli_rule *rule, const cli_subject *subject)
{
    if (subject->server == NULL && !rule->any_line)
        return false;
    return rule->dialect == NULL ||
           (kt_layout_has_dialect(&subject->pool->layout) &&
            kt_span_starts(kt_span_of(subject->pool->layout.dialect->name), rule->dialect));
}

void cli_review_add(cli_review *review, cli_finding finding)
{
    review->findings =
        cli_need(kt_array_grow(review->findings, review->count, sizeof *review->findings));
    review->findings[review->count++] = finding;
}

static void apply_rule(cli_review *review, const cli_rule *rule, const cli_subject *subject)
{
    kt_buffer message = {0};
    if (applies(rule, subject))
        rule->object(subject, &message);
    if (message.length == 0 && !message.failed)
        return;
    kt_span content = subject->line.content;
    const char *path = subject->pool->config.path != NULL ? subject->pool->config.path : "";
    cli_finding finding = {
        .code = rule->code,
        .path = subject->pool->config.path,
        .line = subject->line.number,
        .message = cli_without_passwords(kt_span_of(cli_need(message.data))),
        .troubles_stock = rule->troubles_stock,
        .is_slip = rule->is_slip,
        .mark =
            kt_xxh3(content.start, content.length, kt_xxh3(path, strlen(path), (uintptr_t)rule)),
    };
    cli_review_add(review, finding);
    kt_buffer_clear(&message);
}

static void review_line(cli_review *review, const cli_subject *subject)
{
    for (size_t i = 0; i < cli_pool_rule_count; i++)
        apply_rule(review, &cli_pool_rules[i], subject);
    for (size_t i = 0; i < cli_stock_rule_count; i++)
        apply_rule(review, &cli_stock_rules[i], subject);
}

/* `subject` has only its pool, and any route table and pool config. */
static void review_file(cli_review *review, cli_subject subject, kt_span bytes)
{
    const ketama_pool *pool = subject.pool;
    kt_text text;
    if (kt_text_decode(&text, bytes, NULL, NULL) != KETAMA_OK) {
        kt_text_clear(&text); /* it was rewritten since the load, too soon for its stamp to tell */
        return;
    }
    const kt_config *config = &pool->config;
    bool *owns_keys = find_owners(pool);
    subject.text = &text;
    subject.owns_keys = owns_keys;
    for (uint32_t i = config->server_count; i-- > 0;) {
        const kt_server *server = &config->servers[i];
        subject.remote = cli_is_local(server) ? subject.remote : server;
        subject.weighted = server->has_weight ? server : subject.weighted;
    }

    size_t settings_seen = 0;
    size_t server_lines = 0;
    for (kt_span rest = text.utf8; kt_text_next_line(&rest, &subject.line);) {
        bool is_server_line = kt_line_kind_of(subject.line.content) == KT_LINE_SERVER;
        subject.is_first_server_line = is_server_line && server_lines++ == 0;
        bool lists_server = is_server_line && subject.index < config->server_count;
        subject.server = lists_server ? &config->servers[subject.index] : NULL;
        bool sets = settings_seen < config->setting_count &&
                    config->settings[settings_seen].line == subject.line.number;
        subject.setting = sets ? &config->settings[settings_seen++] : NULL;
        review_line(review, &subject);
        subject.index += lists_server;
    }
    free(owns_keys);
    kt_text_clear(&text);
}

cli_review cli_review_of(const ketama_pool *pool, kt_span bytes)
{
    cli_review review = {0};
    review_file(&review, (cli_subject){.pool = pool}, bytes);
    return review;
}

/* A pipe cannot be read twice, and is skipped. */
static bool read_again(const kt_pool_config *config, kt_buffer *contents, ketama_diag *diag)
{
    kt_stamp stamp;
    if (kt_stamp_is_special(&config->stamp))
        return true;
    if (kt_file_read_regular(cli_pool_path(config), contents, &stamp, diag) != KETAMA_OK)
        return false;
    if (kt_stamp_equal(&stamp, &config->stamp))
        return true;
    kt_diag_write(diag, NULL, 0, "%s changed while it was being checked; try again",
                  cli_pool_path(config));
    return false;
}

bool cli_review_routes(cli_review *review, const kt_route_table *routes, kt_span main_bytes,
                       ketama_diag *diag)
{
    bool is_complete = true;
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *config = routes->pools[i];
        if (!cli_is_first_of_its_file(routes, config))
            continue;
        cli_subject subject = {.pool = config->pool, .routes = routes, .config = config};
        kt_buffer contents = {0};
        if (i == 0 && main_bytes.length > 0)
            review_file(review, subject, main_bytes);
        else if (read_again(config, &contents, diag))
            review_file(review, subject, kt_buffer_span(&contents));
        else
            is_complete = false;
        kt_buffer_clear(&contents);
    }
    return is_complete;
}

/* The slips come first, so that the limit drops the lesser warnings. */
void cli_report_warnings(const kt_route_table *routes, kt_span main_bytes,
                         void (*tell)(const char *warning))
{
    cli_review review = {0};
    cli_review_routes(&review, routes, main_bytes, NULL);
    ketama_diag warning;
    size_t count = 0;
    for (int slips = true; slips >= false; slips--) {
        for (size_t i = 0; i < review.count; i++) {
            const cli_finding *finding = &review.findings[i];
            if (finding->troubles_stock || finding->is_slip != slips || ++count > WARNINGS_TOLD)
                continue;
            kt_diag_write(&warning, finding->path, finding->line, "%s", finding->message);
            tell(warning.message);
        }
    }
    if (count > WARNINGS_TOLD) {
        size_t more = count - WARNINGS_TOLD;
        kt_diag_write(&warning, cli_pool_path(routes->pools[0]), 0,
                      "%zu more warning%s; run `ketama check` to see them all", more,
                      cli_plural(more));
        tell(warning.message);
    }
    cli_review_clear(&review);
}

static void warn(const char *warning)
{
    cli_warn("%s", warning);
}

void cli_warn_of_files(const kt_route_table *routes, kt_span main_bytes)
{
    cli_report_warnings(routes, main_bytes, warn);
}

void cli_warn_of_findings(const cli_review *review)
{
    for (size_t i = 0; i < review->count; i++) {
        const cli_finding *finding = &review->findings[i];
        cli_warn("%s:%u: %s", finding->path, finding->line, finding->message);
    }
}

void cli_review_clear(cli_review *review)
{
    for (size_t i = 0; i < review->count; i++)
        free(review->findings[i].message);
    free(review->findings);
    *review = (cli_review){0};
}

void cli_review_subtract(cli_review *review, const cli_review *earlier)
{
    uint64_t *known = cli_need(calloc(earlier->count + 1, sizeof *known));
    for (size_t i = 0; i < earlier->count; i++)
        known[i] = earlier->findings[i].mark;
    qsort(known, earlier->count, sizeof *known, kt_ascending_u64);
    size_t kept = 0;
    for (size_t i = 0; i < review->count; i++) {
        cli_finding finding = review->findings[i];
        if (!finding.is_slip &&
            bsearch(&finding.mark, known, earlier->count, sizeof *known, kt_ascending_u64) != NULL)
            free(finding.message);
        else
            review->findings[kept++] = finding;
    }
    review->count = kept;
    free(known);
}

json_t *cli_review_json(const cli_review *review)
{
    json_t *findings = cli_need(json_array());
    for (size_t i = 0; i < review->count; i++) {
        const cli_finding *finding = &review->findings[i];
        json_array_append_new(
            findings, cli_need(json_pack(
                          "{so? si ss so}", "file",
                          finding->path != NULL ? cli_json_text(kt_span_of(finding->path)) : NULL,
                          "line", (int)finding->line, "code", finding->code, "message",
                          cli_json_text(kt_span_of(finding->message)))));
    }
    return findings;
}
