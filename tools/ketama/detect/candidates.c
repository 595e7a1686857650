#include "detect/candidates.h"

#include "cli/figures.h"

#include <stdlib.h>

enum { VALUE_LIMIT = KT_HASH_COUNT + KT_LABEL_STYLE_COUNT, OPTION_COUNT = 7 };

/* A directive and what to try for it. The first value is always NULL, for none. */
typedef struct option {
    kt_directive_id id;
    const char *values[VALUE_LIMIT];
    size_t count;
} option;

typedef struct search {
    cli_candidates *candidates;
    unsigned ignored;
    cli_candidate_visitor *visit;
    void *context;
    option options[OPTION_COUNT];
} search;

/* What else in a file decides which servers hold a key. Every candidate has these of the file's. */
static const kt_directive_id kept[] = {KT_NAMESPACE, KT_REPLICAS, KT_FAILOVER};

static void write_server(kt_buffer *text, const kt_server *server, unsigned ignored)
{
    kt_buffer_printf(text, "%s", server->spelling);
    if (server->has_weight && (ignored & CLI_WEIGHTS) == 0)
        kt_buffer_printf(text, " %s", cli_weight(server->weight));
    if (server->name != NULL && (ignored & CLI_NAMES) == 0)
        kt_buffer_printf(text, " name=%s", server->name);
    if (server->zone[0] != '\0')
        kt_buffer_printf(text, " zone=%s", server->zone);
    kt_buffer_printf(text, "\n");
}

static kt_buffer write_file(const kt_config *file, const cli_candidate *candidate,
                            const uint32_t *order)
{
    kt_buffer text = {0};
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach(candidate->directives, name, value)
    {
        kt_buffer_printf(&text, "#: %s = %s\n", name, json_string_value(value));
    }
    for (size_t i = 0; i < KT_COUNT(kept); i++) {
        const kt_setting *setting = kt_config_find(file, kept[i]);
        if (setting != NULL)
            kt_buffer_printf(&text, "#: %s = %s\n", kt_directive_of(kept[i])->name, setting->text);
    }
    for (uint32_t i = 0; i < file->server_count; i++)
        write_server(&text, &file->servers[order != NULL ? order[i] : i], candidate->ignored);
    cli_need(text.failed ? NULL : text.data);
    return text;
}

/* One that does not build, such as jump with weights, is not visited. */
void cli_candidate_visit(const cli_candidates *candidates, const cli_candidate *candidate,
                         const uint32_t *order, cli_candidate_visitor *visit, void *context)
{
    kt_buffer text = write_file(candidates->file, candidate, order);
    ketama_pool *pool = NULL;
    kt_route_table routes = {0};
    ketama_status status = kt_pool_build(&pool, kt_buffer_span(&text), NULL, NULL);
    if (status == KETAMA_OK)
        status = kt_route_table_of(&routes, pool, NULL);
    cli_need(status == KETAMA_NO_MEMORY ? NULL : text.data);
    if (status == KETAMA_OK)
        visit(context, candidate, routes.pools[0]);
    kt_route_table_clear(&routes);
    ketama_pool_release(pool);
    kt_buffer_clear(&text);
}

static void add_if_new(void *context, const cli_candidate *tried, const kt_pool_config *built)
{
    search *job = context;
    cli_candidates *candidates = job->candidates;
    const ketama_pool *pool = built->pool;
    cli_candidate found = *tried;
    found.index = candidates->count;
    found.is_ring = kt_pool_ring(pool) != NULL;
    found.hashes_namespace =
        built->settings.namespace_hashed && built->settings.key_namespace.length > 0;
    const kt_dialect *dialect = kt_layout_dialect(&pool->layout);
    const char *name = dialect != NULL ? dialect->name : "";
    found.mark = kt_xxh3(name, strlen(name), pool->fingerprint + found.hashes_namespace);
    for (size_t i = 0; i < candidates->count; i++) {
        if (candidates->list[i]->mark == found.mark)
            return;
    }
    cli_candidate *added = cli_need(malloc(sizeof *added));
    *added = found;
    json_incref(added->directives);
    candidates->list = cli_need(kt_array_grow(candidates->list, candidates->count, sizeof added));
    candidates->list[candidates->count++] = added;
    job->visit(job->context, added, built);
}

static void set(json_t *directives, kt_directive_id id, const char *value)
{
    json_object_set_new(directives, kt_directive_of(id)->name, cli_json_text(kt_span_of(value)));
}

static void try_directives(search *job, json_t *directives)
{
    cli_candidate tried = {.directives = directives, .ignored = job->ignored};
    cli_candidate_visit(job->candidates, &tried, NULL, add_if_new, job);
}

static void try_own(search *job)
{
    const kt_config *file = job->candidates->file;
    json_t *directives = cli_need(json_object());
    const kt_setting *algorithm = kt_config_find(file, KT_ALGORITHM);
    if (algorithm == NULL || strcmp(algorithm->text, kt_algorithms[0]->name) == 0)
        set(directives, KT_DIALECT, kt_dialects[0].name);
    for (size_t i = 0; i < file->setting_count; i++) {
        kt_directive_id id = file->settings[i].id;
        if ((kt_directive_of(id)->scope == KT_SCOPE_PLACEMENT && id != KT_UNHASHED_PREFIX) ||
            id == KT_NAMESPACE_HASHED)
            set(directives, id, file->settings[i].text);
    }
    try_directives(job, directives);
    json_decref(directives);
}

/* Tries `id = name` with each combination of the options in `taken`. */
static void try_family(search *job, kt_directive_id id, const char *name, unsigned taken)
{
    taken |= KT_OPTION(KT_NAMESPACE_HASHED);
    for (size_t combination = 0, digits = 0; digits == 0; combination++) {
        json_t *directives = cli_need(json_object());
        set(directives, id, name);
        digits = combination;
        for (const option *choice = job->options; choice < job->options + OPTION_COUNT; choice++) {
            size_t base = (taken & KT_OPTION(choice->id)) != 0 ? choice->count : 1;
            if (digits % base != 0)
                set(directives, choice->id, choice->values[digits % base]);
            digits /= base;
        }
        if (digits == 0)
            try_directives(job, directives);
        json_decref(directives);
    }
}

static void offer(option *choice, const char *value)
{
    choice->values[choice->count++] = value;
}

static void list_options(search *job)
{
    const kt_config *file = job->candidates->file;
    option *options = job->options;
    options[0] = (option){KT_HASH, {NULL}, 1};
    for (size_t i = 0; i < KT_HASH_COUNT; i++) {
        if (kt_hashes[i].selectable)
            offer(&options[0], kt_hashes[i].name);
    }
    options[1] = (option){KT_LABEL, {NULL}, 1};
    for (size_t i = 0; i < KT_LABEL_STYLE_COUNT; i++)
        offer(&options[1], kt_label_styles[i].name);
    options[2] = (option){KT_POINTS, {NULL, "150", "100"}, 3};
    options[3] = (option){KT_HASH_TAG, {NULL, "{}"}, job->candidates->tries_tags ? 2 : 1};
    options[4] = (option){KT_PIN, {NULL}, 1};
    options[5] = (option){KT_TABLE_SIZE, {NULL}, 1};
    /* No search could guess these numbers, but the file may have them. */
    for (option *choice = &options[2]; choice <= &options[5]; choice++) {
        const kt_setting *given = kt_config_find(file, choice->id);
        if (given != NULL)
            offer(choice, given->text);
    }
    bool has_namespace = kt_config_find(file, KT_NAMESPACE) != NULL;
    options[6] = (option){KT_NAMESPACE_HASHED, {NULL, "yes", "no"}, has_namespace ? 3 : 1};
}

/* The parts that would be missed. */
static unsigned parts_of(const kt_config *file)
{
    unsigned parts = 0;
    for (uint32_t i = 0; i < file->server_count; i++) {
        parts |= file->servers[i].weight != 1 ? CLI_WEIGHTS : 0;
        parts |= file->servers[i].name != NULL ? CLI_NAMES : 0;
    }
    return parts;
}

void cli_candidates_find(cli_candidates *candidates, unsigned ignored, cli_candidate_visitor *visit,
                         void *context)
{
    if ((parts_of(candidates->file) & ignored) != ignored)
        return;
    search job = {.candidates = candidates, .ignored = ignored, .visit = visit, .context = context};
    list_options(&job);
    try_own(&job);
    for (size_t i = 0; i < kt_dialect_count; i++)
        try_family(&job, KT_DIALECT, kt_dialects[i].name,
                   kt_dialects[i].options | KT_OPTION(KT_PIN));
    for (size_t i = 1; i < kt_algorithm_count; i++)
        try_family(&job, KT_ALGORITHM, kt_algorithms[i]->name, kt_algorithms[i]->options);
}

void cli_candidates_clear(cli_candidates *candidates)
{
    for (size_t i = 0; i < candidates->count; i++) {
        json_decref(candidates->list[i]->directives);
        free(candidates->list[i]);
    }
    free(candidates->list);
    *candidates = (cli_candidates){0};
}
