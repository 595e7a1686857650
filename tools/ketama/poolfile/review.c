#include "poolfile/review.h"

#include "base/order.h"
#include "pool/diff.h"
#include "poolfile/review_rules.h"

#include <stdlib.h>

static void note_owner(void *owns_keys, const kt_run *run)
{
    ((bool *)owns_keys)[run->from] = true;
}

static bool *find_owners(const ketama_pool *pool)
{
    bool *owns_keys = cli_need(calloc(ketama_pool_count(pool), sizeof *owns_keys));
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
           (kt_pool_ring(subject->pool) != NULL &&
            kt_span_starts(kt_span_of(subject->pool->layout.dialect->name), rule->dialect));
}

static void review_line(cli_review *review, const cli_subject *subject)
{
    kt_span content = subject->line.content;
    for (size_t i = 0; i < cli_rule_count; i++) {
        const cli_rule *rule = &cli_rules[i];
        kt_buffer message = {0};
        if (applies(rule, subject))
            rule->object(subject, &message);
        if (message.length == 0 && !message.failed)
            continue;
        review->findings =
            cli_need(kt_array_grow(review->findings, review->count, sizeof *review->findings));
        review->findings[review->count++] =
            (cli_finding){rule->code,           subject->pool->config.path,
                          subject->line.number, cli_need(message.data),
                          rule->troubles_stock, kt_xxh3(content.start, content.length, i)};
    }
}

/* `subject` has only its pool, and any route table and pool config. */
static void review_file(cli_review *review, cli_subject subject, kt_span bytes)
{
    const ketama_pool *pool = subject.pool;
    kt_text text;
    if (kt_text_decode(&text, bytes, NULL, NULL) != KETAMA_OK)
        cli_need(NULL);
    const kt_config *config = &pool->config;
    bool *owns_keys = find_owners(pool);
    subject.text = &text;
    subject.owns_keys = owns_keys;
    for (uint32_t i = config->server_count; i-- > 0;) {
        const kt_server *server = &config->servers[i];
        subject.remote = cli_is_local(server) ? subject.remote : server;
        subject.weighted = server->has_weight ? server : subject.weighted;
    }

    for (kt_span rest = text.utf8; kt_text_next_line(&rest, &subject.line);) {
        bool lists_server = kt_line_kind_of(subject.line.content) == KT_LINE_SERVER &&
                            subject.index < config->server_count;
        subject.server = lists_server ? &config->servers[subject.index] : NULL;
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

void cli_review_pool(cli_review *review, const kt_route_table *routes, const kt_pool_config *config,
                     kt_span bytes)
{
    review_file(review, (cli_subject){.pool = config->pool, .routes = routes, .config = config},
                bytes);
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
        if (bsearch(&finding.mark, known, earlier->count, sizeof *known, kt_ascending_u64) != NULL)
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
