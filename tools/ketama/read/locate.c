#include "read/commands.h"

#include "cli/key_input.h"
#include "poolfile/load.h"
#include "read/location.h"
#include "servers/probe.h"

#include <stdlib.h>
#include <unistd.h>

/* --explain shows so many servers beyond those that hold a copy. */
enum { NEXT_SERVERS = 2 };

/* The usual case, one pool's owners into a pipe, is answered a batch at a time. */
typedef struct bulk_printer {
    const ketama_pool *pool;
    kt_span *addresses; /* with their lengths at hand */
    size_t used;
    char block[CLI_KEY_BLOCK];
} bulk_printer;

static void pass_block_on(bulk_printer *out)
{
    fwrite(out->block, 1, out->used, stdout);
    out->used = 0;
}

static void add_line(bulk_printer *out, kt_span key, kt_span address)
{
    if (out->used + key.length + address.length + 2 > sizeof out->block) {
        pass_block_on(out);
        fwrite(key.start, 1, key.length, stdout); /* it may be larger than the block */
        key.length = 0;
    }
    char *end = mempcpy(out->block + out->used, key.start, key.length);
    *end++ = '\t';
    end = mempcpy(end, address.start, address.length);
    *end++ = '\n';
    out->used = (size_t)(end - out->block);
}

static bool print_in_bulk(void *context, const cli_key_batch *batch)
{
    bulk_printer *out = context;
    uint32_t servers[CLI_KEY_BATCH];
    ketama_pool_locate_many(out->pool, batch->keys, batch->lengths, batch->count, servers);
    for (size_t i = 0; i < batch->count; i++)
        add_line(out, (kt_span){batch->keys[i], batch->lengths[i]}, out->addresses[servers[i]]);
    if (batch->is_last_at_hand) {
        pass_block_on(out);
        fflush(stdout);
    }
    return !ferror(stdout);
}

static cli_exit read_keys(cli_key_visitor *visit, void *context)
{
    if (isatty(STDIN_FILENO))
        cli_note("type one key per line, and press Ctrl-D to finish");
    return cli_read_keys(STDIN_FILENO, visit, context);
}

static cli_exit answer_in_bulk(const ketama_pool *pool)
{
    bulk_printer *out = cli_need(calloc(1, sizeof *out));
    out->pool = pool;
    out->addresses = cli_need(calloc(ketama_pool_count(pool), sizeof *out->addresses));
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++)
        out->addresses[i] = kt_span_of(ketama_pool_address(pool, i));
    cli_exit status = read_keys(print_in_bulk, out);
    free(out->addresses);
    free(out);
    return status;
}

typedef struct printer {
    cli_location at;
    bool json;
    bool explains;
    bool lists;
    bool escapes;
    bool has_printed;
} printer;

static void print_key(printer *out, kt_span key)
{
    cli_location_find(&out->at, key);
    if (out->json) { /* one element of an array that is never held whole */
        json_t *answer = cli_location_json(&out->at, out->lists, out->explains);
        fputs(out->has_printed ? ",\n  " : "[\n  ", stdout);
        json_dumpf(answer, stdout, 0);
        json_decref(answer);
    } else if (out->explains) {
        fputs(out->has_printed ? "\n" : "", stdout);
        cli_location_explain(&out->at);
    } else {
        cli_location_print(&out->at, out->escapes);
    }
    out->has_printed = true;
}

static bool print_each(void *context, const cli_key_batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        print_key(context, (kt_span){batch->keys[i], batch->lengths[i]});
    if (batch->is_last_at_hand)
        fflush(stdout);
    return !ferror(stdout);
}

static size_t most_replicas(const kt_route_table *routes)
{
    int64_t most = 1;
    for (size_t i = 0; i < routes->count; i++)
        most = KT_MAX(most, routes->pools[i]->settings.replicas);
    return (size_t)most;
}

/* `wanted` is 0 without --replicas. */
static cli_exit answer(const cli_call *call, const kt_route_table *routes, size_t wanted)
{
    printer out = {.json = cli_flag(call, "json"),
                   .explains = cli_flag(call, "explain"),
                   .escapes = isatty(STDOUT_FILENO)};
    out.lists = out.explains || wanted > 0;
    const kt_pool_config *top = routes->pools[0];
    bool one_pool = top->route_count == 0 && !kt_has_cells(top) &&
                    cli_hashed_namespace(&top->settings).length == 0;
    if (one_pool && call->operand_count == 0 && !out.json && !out.lists && !out.escapes)
        return answer_in_bulk(top->pool);

    if (wanted == 0)
        wanted = out.explains ? most_replicas(routes) + NEXT_SERVERS : 1;
    cli_location_init(&out.at, routes, wanted);
    for (size_t i = 0; i < call->operand_count; i++)
        print_key(&out, kt_span_of(call->operands[i]));
    cli_exit status = call->operand_count == 0 ? read_keys(print_each, &out) : CLI_DONE;
    if (out.json && status == CLI_DONE)
        puts(out.has_printed ? "\n]" : "[]");
    cli_location_clear(&out.at);
    return status;
}

static cli_exit probe(const cli_call *call)
{
    if (cli_flag(call, "explain") || cli_flag(call, "replicas"))
        return cli_usage_error(call->command,
                               "--probe cannot be used with --explain or --replicas");
    if (call->operand_count != 1)
        return cli_usage_error(call->command, "--probe needs exactly one KEY");
    return cli_probe(call);
}

static cli_exit run(const cli_call *call)
{
    if (cli_flag(call, "probe"))
        return probe(call);
    uint64_t wanted = 0;
    if (!cli_number(call, "replicas", 1, KT_SERVER_LIMIT, &wanted))
        return CLI_BAD_INPUT;
    kt_route_table routes;
    cli_exit status = cli_load_route_table(&routes, cli_config_path(call))
                          ? answer(call, &routes, (size_t)wanted)
                          : CLI_BAD_INPUT;
    kt_route_table_clear(&routes);
    return status;
}

const cli_command cli_locate_command = {
    .name = "locate",
    .operands = "[KEY...]",
    .most_operands = CLI_ANY_NUMBER,
    .summary = "print the server that owns each key",
    .description =
        "Prints each key, a tab, and the address of the server that owns the key. Give keys as "
        "your application does, without the namespace. Routes and cells are followed.\n"
        "With no KEY, reads one key per line from standard input, and skips blank lines. On a "
        "terminal, control characters in a key are printed as escapes.\n"
        "Only --probe contacts servers. It lists the servers where the key belongs, and any other "
        "server that has the key or does not answer. The ROLE column says:\n"
        "owner\tThe key belongs on this server.\n"
        "replica\tThis server should hold a copy.\n"
        "spare\tFailover uses this server while the owner is down.\n"
        "handoff\tThe key belongs on this server in the other pool of a handoff.\n"
        "stray\tThis server has a copy that no client reads or deletes. It would be served stale "
        "if the key moved back here. `ketama sweep` deletes such copies.\n"
        "none\tThe key does not belong on this server, which did not answer.\n"
        "The KEY column says found, absent, failed, moving (a handoff is moving the key) or leased "
        "(a client is loading or repairing it).\n"
        "--probe needs memcached 1.6.13. It fetches no value and does not delay an eviction, "
        "except with SASL or through twemproxy, where it sends a plain get. It exits as `ketama "
        "get` would: with 1 for a miss, and with 3 if the key's servers fail.",
    .example = "ketama locate user:42 session:9f3a\n"
               "ketama locate -c pool.conf < keys.txt | cut -f2 | sort | uniq -c\n"
               "ketama locate --explain user:42\n"
               "ketama locate --probe user:42",
    .options = {CLI_CONFIG_OPTION,
                {"replicas", "K",
                 "print K servers for each key, separated by tabs: its owner, then the next "
                 "choices in order"},
                {"explain", NULL, "show each step from the key to its owner, and the next choices"},
                {"probe", NULL, "ask every server for one KEY, and show its size, flags and TTL"},
                CLI_JSON_OPTION},
    .run = run,
};
