#include "live/commands.h"

#include "live/candidates.h"
#include "live/dump.h"
#include "live/report.h"
#include "poolfile/load.h"
#include "report/table.h"

#include <stdlib.h>

enum {
    DEFAULT_SAMPLE = 10000,
    SAMPLE_LIMIT = 1000000,
    LEAST_SAMPLE = 30, /* of two even servers, a wrong ring gets these right once in 10^9 tries */
    RUNNERS_UP = 3
};

#define NEAR_MATCH 0.75

typedef struct sampled_key {
    char *name;
    size_t length;
    uint32_t server;
} sampled_key;

typedef struct score {
    size_t order; /* in which it was tried */
    size_t right;
    json_t *directives;
} score;

typedef struct job {
    cli_inventory inventory;
    const kt_pool_config *config;
    const cli_server *server;
    size_t quota; /* of keys still wanted from that server */
    sampled_key *sample;
    size_t sample_size;
    size_t holders; /* servers that gave a key */
    bool has_braces;
    score *scores;
    size_t score_count;
} job;

/* A list is in the order of the server's own hash, so its start is a fair sample. */
static bool take_key(void *context, const kt_dump_item *item)
{
    job *work = context;
    cli_placement placements[CLI_VIEW_LIMIT];
    cli_inventory_classify(&work->inventory, work->server, item->name, placements);
    if (placements->role == CLI_FOREIGN || placements->membership->config != work->config ||
        cli_view_pool(work->inventory.views[0], placements->key) != work->config)
        return true;
    work->sample = cli_need(kt_array_grow(work->sample, work->sample_size, sizeof *work->sample));
    work->sample[work->sample_size++] = (sampled_key){
        cli_need(kt_span_copy(item->name)), item->name.length,
        (uint32_t)(placements->membership->target->server - work->config->pool->config.servers)};
    work->has_braces |= memchr(item->name.start, '{', item->name.length) != NULL;
    return --work->quota > 0;
}

static void take_sample(job *work, size_t size)
{
    /* The main file's servers are the inventory's first. */
    size_t servers = ketama_pool_count(work->config->pool);
    cli_inventory_poll(&work->inventory, CLI_ALL_VIEWS);
    for (size_t i = 0; i < servers; i++) {
        size_t before = work->sample_size;
        work->server = &work->inventory.servers[i];
        work->quota = (size + servers - 1) / servers;
        cli_dump_scan(&work->inventory.servers[i], take_key, work);
        work->holders += work->sample_size > before;
    }
}

static bool is_placed_right(const kt_pool_config *config, const sampled_key *key)
{
    uint32_t servers[KT_REPLICA_SET_LIMIT];
    kt_span hashed = cli_key_in(config, (kt_span){key->name, key->length}).hashed;
    size_t count =
        ketama_pool_preference(config->pool, hashed.start, hashed.length, servers,
                               (size_t)config->settings.replicas + config->settings.failover);
    while (count > 0 && servers[count - 1] != key->server)
        count--;
    return count > 0;
}

static json_t *directives_of(const ketama_pool *pool)
{
    json_t *directives = cli_need(json_object());
    if (kt_pool_ring(pool) != NULL)
        json_object_set_new(directives, "dialect", json_string(pool->layout.dialect->name));
    for (size_t i = 0; i < pool->config.setting_count; i++) {
        const kt_setting *setting = &pool->config.settings[i];
        if (cli_candidates_vary(setting->id))
            json_object_set_new(directives, kt_directive_of(setting->id)->name,
                                cli_json_text(kt_span_of(setting->text)));
    }
    return directives;
}

static void score_candidate(void *context, const kt_route_table *routes)
{
    job *work = context;
    score result = {work->score_count, 0, directives_of(routes->pools[0]->pool)};
    for (size_t i = 0; i < work->sample_size; i++)
        result.right += is_placed_right(routes->pools[0], &work->sample[i]);
    work->scores = cli_need(kt_array_grow(work->scores, work->score_count, sizeof result));
    work->scores[work->score_count++] = result;
}

static int best_first(const void *left, const void *right)
{
    const score *a = left;
    const score *b = right;
    if (a->right != b->right)
        return a->right > b->right ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

static double share_of(const job *work, const score *result)
{
    return (double)result->right / (double)work->sample_size;
}

static size_t count_matches(const job *work)
{
    size_t matches = 0;
    while (matches < work->score_count && work->scores[matches].right == work->sample_size)
        matches++;
    return matches;
}

/* Each directive as "name = value" after `lead`, with `gap` between them. */
static kt_buffer spell(json_t *directives, const char *lead, const char *gap)
{
    kt_buffer text = {0};
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach(directives, name, value)
    {
        kt_buffer_printf(&text, "%s%s%s = %s", text.length > 0 ? gap : "", lead, name,
                         json_string_value(value));
    }
    cli_need(text.data);
    return text;
}

static void print_text(const job *work, size_t matches)
{
    cli_table table = {.alignment = "rl"};
    cli_table_titles(&table, "SCORE\tPLACEMENT");
    for (size_t i = 0; i < KT_MIN(matches + RUNNERS_UP, work->score_count); i++) {
        kt_buffer text = spell(work->scores[i].directives, "", ", ");
        /* Never rounded up to a match. */
        double share = share_of(work, &work->scores[i]);
        cli_table_cell(&table, "%s", cli_percent(i < matches ? share : KT_MIN(share, 0.9999)));
        cli_table_style(&table, i < matches ? CLI_GOOD : CLI_PLAIN);
        cli_table_cell(&table, "%s", text.data);
        kt_buffer_clear(&text);
    }
    cli_table_print(&table);
    if (matches == 0)
        return;
    kt_buffer lines = spell(work->scores->directives, "#: ", "\n");
    printf("\nAll %zu sampled keys are where %s:\n\n%s\n", work->sample_size,
           work->scores->order == 0 ? "the file already puts them" : "these directives put them",
           lines.data);
    kt_buffer_clear(&lines);
}

static void print_json(const job *work, size_t matches)
{
    json_t *scores = cli_need(json_array());
    for (size_t i = 0; i < work->score_count; i++)
        json_array_append_new(scores, json_pack("{sO sf}", "directives", work->scores[i].directives,
                                                "score", share_of(work, &work->scores[i])));
    cli_print_json(json_pack("{sI sO? sb so}", "sample_size", (json_int_t)work->sample_size,
                             "match", matches > 0 ? work->scores->directives : NULL, "file_matches",
                             matches > 0 && work->scores->order == 0, "scores", scores));
}

static cli_exit verdict(const job *work, size_t matches)
{
    if (work->score_count == 0)
        return cli_fail(CLI_NEGATIVE, "cannot tell from %s: it takes at least %d",
                        cli_keys(work->sample_size), LEAST_SAMPLE);
    if (matches > 1)
        cli_note("%zu placements fit, and agree on these servers; they may not after a change, so "
                 "choose the one that is named for your clients",
                 matches);
    if (matches > 0 && work->holders == 1)
        cli_warn("only one server holds keys, which proves little");
    if (matches > 0)
        return CLI_DONE;
    return cli_fail(CLI_NEGATIVE, "no placement matches: %s",
                    share_of(work, work->scores) >= NEAR_MATCH
                        ? "the best comes near, as with a wrong weight, a missing server, or "
                          "leftovers of an earlier change"
                        : "check that the file spells and orders the servers as the clients do, "
                          "with their names and any namespace or unhashed-prefix");
}

static cli_exit detect(job *work, const cli_call *call, kt_span bytes, size_t sample_size)
{
    take_sample(work, sample_size);
    if (cli_inventory_failed(&work->inventory, CLI_ALL_VIEWS))
        return CLI_SERVER_FAILED;
    if (work->sample_size >= LEAST_SAMPLE) {
        cli_visit_candidates(work->config->pool, bytes, work->has_braces, score_candidate, work);
        qsort(work->scores, work->score_count, sizeof *work->scores, best_first);
    }
    size_t matches = count_matches(work);
    if (cli_flag(call, "json"))
        print_json(work, matches);
    else if (work->score_count > 0)
        print_text(work, matches);
    return verdict(work, matches);
}

static void clear(job *work)
{
    for (size_t i = 0; i < work->sample_size; i++)
        free(work->sample[i].name);
    for (size_t i = 0; i < work->score_count; i++)
        json_decref(work->scores[i].directives);
    free(work->sample);
    free(work->scores);
    cli_inventory_clear(&work->inventory);
}

static cli_exit run(const cli_call *call)
{
    uint64_t sample_size = DEFAULT_SAMPLE;
    if (!cli_number(call, "sample", LEAST_SAMPLE, SAMPLE_LIMIT, &sample_size))
        return CLI_BAD_INPUT;
    kt_buffer bytes = {0};
    const char *path = cli_config_path(call);
    ketama_pool *pool = cli_read_pool(path, &bytes);
    kt_topology *topology = pool != NULL ? cli_load_topology(path) : NULL;
    cli_exit status = CLI_BAD_INPUT;
    if (topology != NULL) {
        job work = {.inventory.views = {{topology, CLI_OWN_SIDE}},
                    .config = topology->route_table.pools[0]};
        cli_inventory_gather(&work.inventory);
        status = detect(&work, call, kt_buffer_span(&bytes), sample_size);
        clear(&work);
    }
    kt_topology_free(topology);
    ketama_pool_release(pool);
    kt_buffer_clear(&bytes);
    return status;
}

const cli_command cli_detect_command = {
    .name = "detect",
    .operands = "",
    .summary = "find out how a running pool places its keys",
    .description =
        "Samples keys from the pool file's servers, and scores every dialect, hash and algorithm "
        "against where they really are. List the servers as the clients do: the same spelling, "
        "order and weights. It changes nothing.\n"
        "Only 100% is a match, since one wrong weight still scores about 97%. It prints the "
        "directives for a match, and exits with 1 if there is none.",
    .example = "ketama detect -c inherited.conf",
    .options = {CLI_CONFIG_OPTION,
                {"sample", "KEYS", "how many keys to score (default: 10000)"},
                CLI_JSON_OPTION},
    .run = run,
};
