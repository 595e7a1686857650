#include "live/candidates.h"

#include "cli/output.h"
#include "poolfile/pool_text.h"

#include <stdlib.h>

enum { VALUE_LIMIT = KT_HASH_COUNT + 1, OPTION_COUNT = 7 };

/* A directive and what to try for it. The first value is always NULL, for none. */
typedef struct option {
    kt_directive_id id;
    const char *values[VALUE_LIMIT];
    size_t count;
} option;

typedef struct search {
    const ketama_pool *pool;
    kt_span bytes;
    cli_candidate_visitor *visit;
    void *context;
    option options[OPTION_COUNT];
    uint64_t *seen;
    size_t seen_count;
} search;

bool cli_candidates_vary(kt_directive_id id)
{
    /* No search could guess a prefix, so every candidate has those of the file. */
    return (kt_directive_of(id)->scope == KT_SCOPE_PLACEMENT && id != KT_UNHASHED_PREFIX) ||
           id == KT_NAMESPACE_HASHED;
}

static void offer(option *choice, const char *value)
{
    choice->values[choice->count++] = value;
}

static void list_options(search *job, bool try_tags)
{
    const kt_config *config = &job->pool->config;
    option *options = job->options;
    options[0] = (option){KT_HASH, {NULL}, 1};
    for (size_t i = 0; i < KT_HASH_COUNT; i++) {
        if (kt_hashes[i].selectable)
            offer(&options[0], kt_hashes[i].name);
    }
    options[1] = (option){KT_LABEL, {NULL, "libmemcached"}, 2};
    options[2] = (option){KT_POINTS, {NULL, "150", "100"}, 3};
    options[3] = (option){KT_HASH_TAG, {NULL, "{}"}, try_tags ? 2 : 1};
    options[4] = (option){KT_PIN, {NULL}, 1};
    options[5] = (option){KT_TABLE_SIZE, {NULL}, 1};
    /* No search could guess these numbers, but the file may have them. */
    for (option *choice = &options[2]; choice <= &options[5]; choice++) {
        const kt_setting *given = kt_config_find(config, choice->id);
        if (given != NULL)
            offer(choice, given->text);
    }
    bool has_namespace = kt_config_find(config, KT_NAMESPACE) != NULL;
    options[6] = (option){KT_NAMESPACE_HASHED, {NULL, "yes", "no"}, has_namespace ? 3 : 1};
}

static bool is_new(search *job, const kt_route_table *routes)
{
    const ketama_pool *pool = routes->pools[0]->pool;
    const char *name = kt_pool_ring(pool) != NULL ? pool->layout.dialect->name : "";
    uint64_t mark = kt_xxh3(name, strlen(name), routes->fingerprint);
    for (size_t i = 0; i < job->seen_count; i++) {
        if (job->seen[i] == mark)
            return false;
    }
    job->seen = cli_need(kt_array_grow(job->seen, job->seen_count, sizeof mark));
    job->seen[job->seen_count++] = mark;
    return true;
}

/* A text that does not build, such as weights under jump, is simply no candidate. Clears `text`. */
static void try_text(search *job, cli_text *text)
{
    cli_text_remove_directive(text, KT_ROUTE);
    cli_text_remove_directive(text, KT_HANDOFF_TO);
    cli_text_remove_directive(text, KT_HANDOFF_FROM);
    kt_buffer bytes = cli_text_bytes(text);
    ketama_pool *pool = NULL;
    kt_route_table routes = {0};
    if (kt_pool_build(&pool, kt_buffer_span(&bytes), NULL, NULL) == KETAMA_OK &&
        kt_route_table_of(&routes, pool, NULL) == KETAMA_OK && is_new(job, &routes))
        job->visit(job->context, &routes);
    kt_route_table_clear(&routes);
    ketama_pool_release(pool);
    kt_buffer_clear(&bytes);
    cli_text_clear(text);
}

/* Tries `id = name` with each combination of the options in `taken`. */
static void try_family(search *job, kt_directive_id id, const char *name, unsigned taken)
{
    taken |= KT_OPTION(KT_NAMESPACE_HASHED);
    for (size_t combination = 0;; combination++) {
        cli_text text = cli_text_of(job->bytes);
        cli_text_remove_directive(&text, KT_DIALECT);
        cli_text_remove_directive(&text, KT_ALGORITHM);
        cli_text_add_directive(&text, id, name);
        size_t digits = combination;
        for (const option *choice = job->options; choice < job->options + OPTION_COUNT; choice++) {
            size_t base = (taken & KT_OPTION(choice->id)) != 0 ? choice->count : 1;
            cli_text_remove_directive(&text, choice->id);
            if (digits % base != 0)
                cli_text_add_directive(&text, choice->id, choice->values[digits % base]);
            digits /= base;
        }
        if (digits > 0) {
            cli_text_clear(&text);
            return;
        }
        try_text(job, &text);
    }
}

void cli_visit_candidates(const ketama_pool *pool, kt_span bytes, bool try_tags,
                          cli_candidate_visitor *visit, void *context)
{
    search job = {.pool = pool, .bytes = bytes, .visit = visit, .context = context};
    list_options(&job, try_tags);
    cli_text as_written = cli_text_of(bytes);
    try_text(&job, &as_written);
    for (size_t i = 0; i < kt_dialect_count; i++)
        try_family(&job, KT_DIALECT, kt_dialects[i].name,
                   kt_dialects[i].options | KT_OPTION(KT_PIN));
    for (size_t i = 1; i < kt_algorithm_count; i++)
        try_family(&job, KT_ALGORITHM, kt_algorithms[i]->name, kt_algorithms[i]->options);
    free(job.seen);
}
