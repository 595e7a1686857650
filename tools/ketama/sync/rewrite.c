#include "sync/rewrite.h"

#include "cli/output.h"
#include "edit/operands.h"
#include "poolfile/routes.h"
#include "sync/weights.h"

#include <stdlib.h>

typedef struct rewrite {
    cli_text *text;
    const cli_turnover *turnover;
    const ketama_pool *pool;
    cli_newcomer newcomer;
    bool *goes; /* for each line of the pool */
} rewrite;

bool cli_newcomer_init(cli_newcomer *newcomer, const cli_call *call)
{
    const char *weight = cli_value(call, "weight");
    *newcomer =
        (cli_newcomer){weight != NULL ? cli_take_weight(weight) : NULL, cli_value(call, "zone")};
    return (weight == NULL || newcomer->weight != NULL) &&
           cli_check_attribute("zone", newcomer->zone);
}

/* NULL if neither the list nor the command line has one. */
static const char *stated_weight(const rewrite *job, const cli_member *member)
{
    return member->weight != NULL ? member->weight : job->newcomer.weight;
}

static bool goes_by_order(const ketama_pool *pool)
{
    return pool->algorithm == &kt_jump_algorithm || pool->algorithm == &kt_modulo_algorithm ||
           pool->algorithm == &kt_buckets_algorithm;
}

/* The joiner gets the leaver's lines, with their weights and names, and so exactly its keys. */
static void replace_leaver(const rewrite *job, uint32_t leaver, const cli_member *joiner)
{
    const kt_config *config = &job->pool->config;
    cli_server_fields fields = {
        .address = joiner->address,
        .weight = kt_config_shares_address(config, leaver) ? NULL : stated_weight(job, joiner),
        .zone = job->newcomer.zone != NULL ? job->newcomer.zone : "",
    };
    uint32_t line = leaver;
    do {
        cli_text_change_server(job->text, line, &fields);
        job->goes[line] = false;
    } while ((line = config->servers[line].next) != 0);
}

static kt_span line_of(const rewrite *job, uint32_t server)
{
    kt_span rest = kt_buffer_span(&job->text->utf8);
    kt_line line = {0};
    while (line.number < job->pool->config.servers[server].line && kt_text_next_line(&rest, &line))
        continue;
    return line.content;
}

static void swap_lines(const rewrite *job, uint32_t earlier, uint32_t later)
{
    kt_span all = kt_buffer_span(&job->text->utf8);
    kt_span first = line_of(job, earlier);
    kt_span second = line_of(job, later);
    const kt_span parts[] = {kt_span_between(all.start, first.start), second,
                             kt_span_between(kt_span_end(first), second.start), first,
                             kt_span_between(kt_span_end(second), kt_span_end(all))};
    kt_buffer swapped = {0};
    for (size_t i = 0; i < KT_COUNT(parts); i++)
        kt_buffer_append(&swapped, parts[i].start, parts[i].length);
    cli_need(swapped.failed ? NULL : swapped.data);
    kt_buffer_clear(&job->text->utf8);
    job->text->utf8 = swapped;
}

/* Under jump, closing a gap would move the keys of every later server. Filling it with the last
 * moves only those of that one. */
static void fill_gaps(const rewrite *job)
{
    uint32_t last = ketama_pool_count(job->pool) - 1;
    for (uint32_t gap = 0; gap < last; gap++) {
        while (last > gap && job->goes[last])
            last--;
        if (last > gap && job->goes[gap]) {
            swap_lines(job, gap, last);
            job->goes[gap] = false;
            job->goes[last] = true;
        }
    }
}

/* After `server replace`, a line has the old server's address for its name. */
static bool is_identity_taken(const rewrite *job, const char *address)
{
    kt_address parsed;
    kt_address_parse(&parsed, kt_span_of(address), NULL, 0, NULL);
    char *host = cli_need(kt_span_copy(parsed.host));
    kt_server unnamed = {
        .spelling = address, .host = host, .kind = parsed.kind, .port = parsed.port};
    char identity[KT_IDENTITY_SIZE];
    kt_identity_format(job->pool->layout.identity_style, &unnamed, identity);
    free(host);
    for (uint32_t i = 0; i < ketama_pool_count(job->pool); i++) {
        const char *name = job->pool->config.servers[i].name;
        if (name != NULL && job->turnover->matches[i] != NULL &&
            (strcmp(name, identity) == 0 || strcmp(name, address) == 0))
            return true;
    }
    return false;
}

/* For what a new line says that the answer does not. */
typedef struct room {
    char weight[CLI_FIGURE_SIZE];
    char name[KT_IDENTITY_SIZE];
} room;

static void append_joiners(const rewrite *job, uint32_t first)
{
    cli_weighing weighing = cli_weighing_of(job->turnover);
    bool has_guessed = false;
    uint32_t count = job->turnover->joiner_count - first;
    cli_server_fields *lines = cli_need(calloc(count + 1, sizeof *lines));
    room *rooms = cli_need(calloc(count + 1, sizeof *rooms));
    for (uint32_t i = 0; i < count; i++) {
        const cli_member *joiner = job->turnover->joiners[first + i];
        lines[i] = (cli_server_fields){joiner->address, stated_weight(job, joiner), joiner->name,
                                       job->newcomer.zone};
        if (lines[i].weight == NULL) {
            lines[i].weight = cli_weigh(&weighing, joiner, rooms[i].weight);
            has_guessed |= cli_weight_is_guessed(&weighing, joiner);
        }
        if (lines[i].name == NULL && is_identity_taken(job, joiner->address)) {
            snprintf(rooms[i].name, sizeof rooms[i].name, "%s/2", joiner->address);
            lines[i].name = rooms[i].name;
        }
    }
    cli_text_add_servers(job->text, lines, count);
    free(lines);
    free(rooms);
    if (has_guessed)
        cli_note("new servers get the pool's median weight, %s; give --weight to choose another",
                 cli_weight(weighing.usual));
}

void cli_rewrite(cli_text *text, const cli_turnover *turnover, cli_newcomer newcomer)
{
    const ketama_pool *pool = turnover->pool;
    uint32_t lines = ketama_pool_count(pool);
    rewrite job = {text, turnover, pool, newcomer, cli_need(calloc(lines, sizeof(bool)))};
    for (uint32_t i = 0; i < lines; i++)
        job.goes[i] = turnover->matches[i] == NULL;

    uint32_t successors =
        goes_by_order(pool) ? KT_MIN(turnover->leaver_count, turnover->joiner_count) : 0;
    for (uint32_t i = 0; i < successors; i++)
        replace_leaver(&job, turnover->leavers[i], turnover->joiners[i]);
    if (pool->algorithm == &kt_jump_algorithm)
        fill_gaps(&job);
    /* Before the leavers go, so that there is a line to lay the new ones out by. */
    append_joiners(&job, successors);
    if (turnover->leaver_count > 0)
        cli_text_remove_servers(text, job.goes, lines);
    free(job.goes);

    if (turnover->joiner_count > 0 && newcomer.zone == NULL && cli_has_zones(pool))
        cli_warn("the pool uses zones, but the new servers have no zone; give --zone, or add zone= "
                 "to their lines");
}
