#include "report/diff_report.h"

#include "choice/describe.h"
#include "cli/figures.h"
#include "report/table.h"

/* A server on one side of a change. `address` is NULL where it is absent. */
typedef struct side {
    const char *address;
    const char *name;
    double weight;
    double share;
    double moved;
    const ketama_pool *pool;
    uint32_t index;
} side;

typedef struct row {
    side before;
    side after;
} row;

static side side_of(const ketama_pool *pool, const kt_diff_server *servers, uint32_t server)
{
    if (server == KT_NO_SERVER)
        return (side){0};
    return (side){ketama_pool_address(pool, server),
                  ketama_pool_name(pool, server),
                  ketama_pool_weight(pool, server),
                  servers[server].share,
                  servers[server].moved,
                  pool,
                  server};
}

/* Gives the old pool's servers, and then those that are new. `cursor` starts at 0. */
static bool next_row(const cli_comparison *comparison, uint32_t *cursor, row *next)
{
    const kt_diff *diff = &comparison->diff;
    uint32_t old_count = ketama_pool_count(comparison->before);
    while (diff->before != NULL && *cursor < old_count + ketama_pool_count(comparison->after)) {
        uint32_t at = (*cursor)++;
        uint32_t old = at < old_count ? at : KT_NO_SERVER;
        uint32_t now = at < old_count ? diff->before[at].counterpart : at - old_count;
        if (at < old_count || diff->after[now].counterpart == KT_NO_SERVER) {
            *next = (row){side_of(comparison->before, diff->before, old),
                          side_of(comparison->after, diff->after, now)};
            return true;
        }
    }
    return false;
}

/* NULL if nothing about the server changed. */
static const char *change_in(const row *server)
{
    if (server->before.address == NULL)
        return "added";
    if (server->after.address == NULL)
        return "removed";
    if (server->before.weight != server->after.weight)
        return "reweighted";
    return strcmp(server->before.address, server->after.address) != 0 ? "readdressed" : NULL;
}

/* One value, or "OLD -> NEW". */
static void add_transition(cli_table *table, const row *server, const char *old, const char *now)
{
    if (server->before.address == NULL || server->after.address == NULL || strcmp(old, now) == 0)
        cli_table_cell(table, "%s", server->after.address != NULL ? now : old);
    else
        cli_table_cell(table, "%s -> %s", old, now);
}

static const char *title_of(const side *server, char *room)
{
    return server->pool != NULL ? cli_spell_line_phrase(server->pool, server->index, room) : "";
}

/* One title where the address stays: the one with a name, if only one side needs that. */
static void add_title(cli_table *table, const row *server)
{
    char rooms[2][CLI_LINE_PHRASE_SIZE];
    const char *old = title_of(&server->before, rooms[0]);
    const char *now = title_of(&server->after, rooms[1]);
    if (server->before.address != NULL && strcmp(server->before.address, now) == 0)
        now = old;
    else if (server->after.address != NULL && strcmp(server->after.address, old) == 0)
        old = now;
    add_transition(table, server, old, now);
}

static void add_row(cli_table *table, const row *server)
{
    const char *change = change_in(server);
    add_title(table, server);
    add_transition(table, server, cli_weight(server->before.weight),
                   cli_weight(server->after.weight));
    const double shares[] = {server->before.share, server->after.share, server->before.moved,
                             server->after.moved};
    for (size_t i = 0; i < KT_COUNT(shares); i++)
        cli_table_cell(table, "%s", cli_percent(shares[i]));
    cli_table_cell(table, "%s", change != NULL ? change : "");
    cli_table_style(table, CLI_CAUTION);
}

static void print_servers(const cli_comparison *comparison, cli_listing listing)
{
    cli_table table = {.alignment = "lrrrrrl"};
    row server;
    for (uint32_t cursor = 0; next_row(comparison, &cursor, &server);) {
        if (listing == CLI_CHANGED_SERVERS && change_in(&server) == NULL)
            continue;
        if (table.count == 0) {
            putchar('\n');
            cli_table_titles(&table, "SERVER\tWEIGHT\tBEFORE\tAFTER\tLOSES\tGAINS\t");
        }
        add_row(&table, &server);
    }
    cli_table_print(&table);
}

void cli_add_share(cli_table *table, const char *title, double share, cli_style style,
                   const char *meaning)
{
    cli_table_cell(table, "%s", title);
    cli_table_cell(table, "%s", cli_percent(share));
    cli_table_style(table, style);
    cli_table_cell(table, "%s", meaning);
}

static const char *meaning_of_moved(const cli_comparison *comparison)
{
    if (comparison->namespace_changed)
        return "of all keys get a new name, because the namespace changes";
    return comparison->diff.changed_prefix.length > 0
               ? "of the keys with the prefix below change server"
               : "of all keys change server";
}

static void print_changed_prefix(kt_span prefix)
{
    fputs("The files differ in unhashed-prefix. The shares count only the keys that start with \"",
          stdout);
    cli_put_text(stdout, prefix);
    puts("\".");
}

void cli_print_comparison(const cli_comparison *comparison, cli_listing listing)
{
    const ketama_change *change = &comparison->diff.change;
    cli_table table = {.alignment = "lrl"};
    cli_add_share(&table, "moved", change->moved, CLI_BOLD, meaning_of_moved(comparison));
    cli_add_share(&table, "needless", change->needless, change->needless > 0 ? CLI_BAD : CLI_GOOD,
                  "go from one unchanged server to another");
    cli_add_share(&table, "ideal", change->ideal, CLI_PLAIN,
                  "would move if shares matched weights exactly");
    if (change->readdressed > 0)
        cli_add_share(&table, "readdressed", change->readdressed, CLI_CAUTION,
                      "keep their owner, which has a new address");
    if (cli_compares_copies(comparison))
        cli_add_share(&table, "copies", comparison->copies_moved, CLI_BOLD,
                      "of all copies belong on a server that lacks them (sampled)");
    cli_table_print(&table);
    if (comparison->replicas_before != comparison->replicas_after)
        printf("Replicas go from %u to %u.\n", comparison->replicas_before,
               comparison->replicas_after);
    if (comparison->rehashed && !comparison->namespace_changed)
        puts("One file hashes the namespace with each key, and the other does not.");
    if (comparison->diff.changed_prefix.length > 0 && !comparison->namespace_changed)
        print_changed_prefix(comparison->diff.changed_prefix);
    if (change->sampled)
        puts("These are estimates from sampled keys: the two pools cannot be compared exactly.");
    print_servers(comparison, listing);
}

static json_t *side_json(const side *server)
{
    if (server->address == NULL)
        return json_null();
    return json_pack("{so so sf sf}", "address", cli_json_text(kt_span_of(server->address)), "name",
                     cli_json_text(kt_span_of(server->name)), "weight", server->weight, "share",
                     server->share);
}

json_t *cli_comparison_json(const cli_comparison *comparison)
{
    json_t *servers = cli_need(json_array());
    row server;
    for (uint32_t cursor = 0; next_row(comparison, &cursor, &server);) {
        const char *change = change_in(&server);
        json_array_append_new(
            servers, cli_need(json_pack(
                         "{ss so so sf sf}", "change", change != NULL ? change : "none", "before",
                         side_json(&server.before), "after", side_json(&server.after), "loses",
                         server.before.moved, "gains", server.after.moved)));
    }
    const ketama_change *change = &comparison->diff.change;
    kt_span prefix = comparison->diff.changed_prefix;
    return cli_need(json_pack(
        "{sf sf sf sf sf s{si si} sb so? sb sb ss? so}", "moved", change->moved, "needless",
        change->needless, "ideal", change->ideal, "readdressed", change->readdressed,
        "copies_moved", comparison->copies_moved, "replicas", "before",
        (int)comparison->replicas_before, "after", (int)comparison->replicas_after,
        "namespace_changed", comparison->namespace_changed, "changed_prefix",
        prefix.length > 0 ? cli_json_text(prefix) : NULL, "changed", change->changed, "sampled",
        change->sampled, "suggested_pin", change->pin[0] != '\0' ? change->pin : NULL, "servers",
        servers));
}

void cli_remark_on_change(const cli_comparison *comparison, const char *scope)
{
    const char *caveat = comparison->after->algorithm->caveat;
    kt_buffer why = {0};
    if (kt_pool_judge_change(comparison->before, comparison->after, &why) != KT_CHANGE_FINE)
        cli_warn("%s%s", scope, kt_buffer_span(&why).start);
    else if (caveat != NULL &&
             ketama_pool_count(comparison->before) != ketama_pool_count(comparison->after))
        cli_note("%s%s", scope, caveat);
    kt_buffer_clear(&why);
}
