#include "servers/probe.h"

#include "admin/trial_get.h"
#include "policy/handoff.h"
#include "poolfile/routes.h"
#include "report/table.h"
#include "route/replica_set.h"
#include "servers/fan_out.h"

#include <inttypes.h>
#include <stdlib.h>

enum { OWN, OTHER, SIDES };

/* What one server says of the key under one name. */
typedef struct result {
    const kt_target *target;
    kt_span name;
    cli_answer answer;
    bool tells_ttl;
    const char *role; /* NULL until it is listed */
} result;

typedef struct probe {
    const kt_topology *topology;
    kt_span key;
    const kt_pool_config *config;
    kt_replica_set sets[SIDES]; /* the other is empty outside a handoff */
    char names[SIDES][KT_KEY_LIMIT];
    size_t name_count; /* 2 if a handoff changes the namespace */
    result *results;   /* by server, then by name */
    result **listed;   /* the key's replica sets in order, then the other servers worth a word */
    size_t listed_count;
} probe;

static bool has_failed(const result *seen)
{
    return seen->answer.failure[0] != '\0';
}

static bool has_key(const result *seen)
{
    return seen->answer.reply.status == KETAMA_OK;
}

/* A classic get comes second, and only where clients would send one: else it could find a key that
 * they cannot. */
static result probe_server(const probe *job, const kt_target *target, kt_span name)
{
    result seen = {.target = target, .name = name};
    seen.tells_ttl = target->options->transport == &kt_meta_transport;
    seen.answer =
        cli_ask(target, (kt_command){.verb = seen.tells_ttl ? KT_PEEK : KT_GET, .key = name});
    if (cli_may_be_proxy(target, &seen.answer) && !cli_clients_use_meta(job->topology, target)) {
        seen.answer = cli_ask_classic(target, name, false);
        seen.tells_ttl = false;
    }
    return seen;
}

static void look(void *context, const kt_target *target, uint32_t server)
{
    const probe *job = context;
    for (size_t side = 0; side < job->name_count; side++)
        job->results[server * job->name_count + side] =
            probe_server(job, target, job->sets[side].key);
}

static result *result_at(const probe *job, size_t side, size_t position)
{
    uint32_t server = 0;
    while (job->topology->servers[server]->node != job->sets[side].targets[position]->node)
        server++;
    return &job->results[server * job->name_count + side % job->name_count];
}

static void list(probe *job, result *seen, const char *role)
{
    if (seen->role != NULL)
        return;
    seen->role = role;
    job->listed[job->listed_count++] = seen;
}

static void list_results(probe *job)
{
    for (size_t side = 0; side < SIDES; side++) {
        const kt_replica_set *set = &job->sets[side];
        for (size_t i = 0; i < set->count; i++) {
            const char *role = side == OTHER ? "handoff" : i == 0 ? "owner" : "replica";
            list(job, result_at(job, side, i), i < set->replicas ? role : "spare");
        }
    }
    for (size_t i = 0; i < job->topology->server_count * job->name_count; i++) {
        result *seen = &job->results[i];
        if (has_key(seen) || has_failed(seen))
            list(job, seen, has_key(seen) ? "stray" : "none");
    }
}

/* Behind a proxy only the clients' own transport gets an answer. */
static cli_exit outcome_of_get(const cli_call *call, const probe *job)
{
    bool met_proxy = false;
    for (size_t i = 0; i < job->listed_count; i++)
        met_proxy |= !job->listed[i]->tells_ttl;
    kt_topology *as_written = NULL;
    if (met_proxy)
        kt_topology_load(&as_written, cli_config_path(call), (kt_topology_options){0}, NULL);
    const char *zone = getenv("KETAMA_ZONE");
    ketama_status status = kt_trial_get(as_written != NULL ? as_written : job->topology,
                                        zone != NULL && zone[0] != '\0' ? zone : NULL, job->key);
    kt_topology_free(as_written);
    return status == KETAMA_OK          ? CLI_DONE
           : status == KETAMA_NOT_FOUND ? CLI_NEGATIVE
                                        : CLI_SERVER_FAILED;
}

static const char *state_of(const probe *job, const result *seen)
{
    if (has_failed(seen))
        return "failed";
    if (!seen->answer.reply.placeholder)
        return has_key(seen) ? "found" : "absent";
    bool may_move = job->sets[OTHER].count > 0;
    if (may_move && kt_is_moves_placeholder(&seen->answer.reply))
        return "moving";
    bool may_lease = kt_has_placeholders(&job->config->settings) ||
                     (may_move && kt_has_placeholders(job->sets[OTHER].targets[0]->settings));
    return may_lease ? "leased" : "moving";
}

static void add_item(cli_table *table, const result *seen)
{
    const kt_reply *item = &seen->answer.reply;
    cli_table_cell(table, "%zu", item->length);
    cli_table_cell(table, "%" PRIu32, item->flags);
    if (seen->tells_ttl && item->ttl > 0)
        cli_table_cell(table, "%" PRIu32 "s", item->ttl);
    else
        cli_table_cell(table, "%s", seen->tells_ttl ? "none" : "unknown");
}

static void print_text(const probe *job)
{
    cli_table table = {.alignment = "lllrrrl"};
    cli_table_titles(&table, "SERVER\tROLE\tKEY\tBYTES\tFLAGS\tTTL\t");
    for (size_t i = 0; i < job->listed_count; i++) {
        const result *seen = job->listed[i];
        cli_table_cell(&table, "%s", seen->target->server->address);
        cli_table_cell(&table, "%s", seen->role);
        cli_table_cell(&table, "%s", state_of(job, seen));
        cli_table_style(&table, has_key(seen) ? CLI_GOOD : has_failed(seen) ? CLI_BAD : CLI_PLAIN);
        if (has_key(seen))
            add_item(&table, seen);
        for (size_t column = 0; !has_key(seen) && column < 3; column++)
            cli_table_cell(&table, "-");
        if (has_failed(seen) || kt_span_equal(seen->name, job->key))
            cli_table_cell(&table, "%s", seen->answer.failure);
        else
            cli_table_cell(&table, "as %.*s", (int)seen->name.length, seen->name.start);
    }
    cli_table_print(&table);
}

static json_t *number_if(bool known, uint64_t number)
{
    return known ? json_integer((json_int_t)number) : json_null();
}

static json_t *probe_json(const probe *job, cli_exit outcome)
{
    json_t *servers = cli_need(json_array());
    for (size_t i = 0; i < job->listed_count; i++) {
        const result *seen = job->listed[i];
        const kt_reply *item = &seen->answer.reply;
        json_array_append_new(
            servers,
            cli_need(json_pack(
                "{so ss ss so so so so so?}", "address",
                cli_json_text(kt_span_of(seen->target->server->address)), "role", seen->role,
                "state", state_of(job, seen), "stored_key", cli_json_text(seen->name), "bytes",
                number_if(has_key(seen), item->length), "flags",
                number_if(has_key(seen), item->flags), "ttl",
                number_if(has_key(seen) && seen->tells_ttl, item->ttl), "error",
                has_failed(seen) ? cli_json_text(kt_span_of(seen->answer.failure)) : NULL)));
    }
    return json_pack("{so so so sb so}", "key", cli_json_text(job->key), "address",
                     cli_json_text(kt_span_of(job->sets[OWN].targets[0]->server->address)), "file",
                     cli_json_text(kt_span_of(cli_pool_path(job->config))), "found",
                     outcome == CLI_DONE, "servers", servers);
}

static cli_exit report(const cli_call *call, const probe *job)
{
    cli_exit outcome = outcome_of_get(call, job);
    if (cli_flag(call, "json"))
        cli_print_json(probe_json(job, outcome));
    else
        print_text(job);
    if (outcome != CLI_DONE)
        cli_fail(outcome, "a get of this key would %s", outcome == CLI_NEGATIVE ? "miss" : "fail");
    return outcome;
}

static bool find_replica_sets(probe *job)
{
    kt_key_pools key_pools = kt_route_key(&job->topology->route_table, job->key);
    const kt_pool_config *pools[SIDES] = {key_pools.own, key_pools.other};
    job->config = key_pools.own;
    for (size_t side = 0; side < SIDES && pools[side] != NULL; side++) {
        const char *fault = kt_stored_key_fault(pools[side], job->key);
        if (fault != NULL) {
            cli_fail(CLI_BAD_INPUT, "%s", fault);
            return false;
        }
        job->sets[side] = kt_topology_replica_set(
            job->topology, pools[side], kt_stored_key_of(pools[side], job->key, job->names[side]));
        job->name_count = kt_span_equal(job->sets[OWN].key, job->sets[side].key) ? 1 : SIDES;
    }
    return true;
}

static cli_exit search(const cli_call *call, probe *job)
{
    size_t count = job->topology->server_count * job->name_count;
    job->results = cli_need(calloc(count, sizeof *job->results));
    job->listed = cli_need(calloc(count, sizeof *job->listed));
    cli_fan_out(job->topology, look, job);
    list_results(job);
    cli_exit outcome = report(call, job);
    for (size_t i = 0; i < count; i++)
        kt_reply_clear(&job->results[i].answer.reply);
    free(job->results);
    free(job->listed);
    return outcome;
}

cli_exit cli_probe(const cli_call *call)
{
    kt_topology *topology = cli_load_meta_topology(cli_config_path(call));
    probe job = {.topology = topology, .key = kt_span_of(call->operands[0]), .name_count = 1};
    cli_exit outcome =
        topology != NULL && find_replica_sets(&job) ? search(call, &job) : CLI_BAD_INPUT;
    kt_topology_free(topology);
    return outcome;
}
