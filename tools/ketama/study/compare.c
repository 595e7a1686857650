#include "study/commands.h"

#include "cli/figures.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "report/table.h"
#include "study/scope.h"
#include "study/trial.h"

#include <math.h>
#include <stdlib.h>

enum { NAME_WIDTH = 11 };

typedef struct contest {
    cli_trial_setup setup;
    cli_trial *trials;
    size_t count;
} contest;

/* A dialect with no ring comes first, if the file has one. An algorithm that a pin would change is
 * tried with one too. */
static contest try_all(const ketama_pool *pool, kt_span bytes)
{
    contest all = {.setup = cli_trial_setup_of(pool, bytes),
                   .trials = cli_need(calloc(2 * kt_algorithm_count + 1, sizeof(cli_trial)))};
    if (!kt_dialect_has_ring(pool->layout.dialect))
        all.trials[all.count++] = cli_try(&all.setup, pool->algorithm, false);
    for (size_t i = 0; i < kt_algorithm_count; i++) {
        all.trials[all.count++] = cli_try(&all.setup, kt_algorithms[i], false);
        if (all.trials[all.count - 1].can_pin)
            all.trials[all.count++] = cli_try(&all.setup, kt_algorithms[i], true);
    }
    return all;
}

#define name_of(trial) spell_name(trial, CLI_FIGURE_ROOM)
static const char *spell_name(const cli_trial *trial, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%s%s", trial->name, trial->adds_pin ? "+pin" : "");
    return room;
}

static void add_share(cli_table *table, double share, bool sampled)
{
    cli_table_cell(table, "%s%s", sampled ? "~" : "", cli_fine_percent(share));
}

static void add_edit(cli_table *table, const cli_trial_edit *edit)
{
    if (edit->possible)
        add_share(table, edit->change.moved, edit->change.sampled);
    else
        cli_table_cell(table, "-");
}

/* Shorter than cli_size(), so that the table fits 80 columns. */
static void add_memory(cli_table *table, size_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB"};
    double size = (double)bytes;
    size_t unit = 0;
    for (; size >= 1000 && unit + 1 < KT_COUNT(units); unit++)
        size /= 1024;
    cli_table_cell(table, "%.*f %s", unit > 0 && size < 10, size, units[unit]);
}

static void add_row(cli_table *table, const cli_trial *trial)
{
    cli_table_cell(table, "%-*s", NAME_WIDTH, name_of(trial));
    cli_table_style(table, trial->in_use ? CLI_BOLD : CLI_PLAIN);
    cli_table_cell(table, "%s", cli_excess(trial->busiest));
    cli_table_cell(table, "%s", cli_excess(trial->idlest));
    add_edit(table, &trial->add);
    add_edit(table, &trial->remove);
    double needless = fmax(trial->add.change.needless, trial->remove.change.needless);
    add_share(table, needless, false);
    cli_table_style(table, needless > 0 ? CLI_CAUTION : CLI_PLAIN);
    if (trial->in_use)
        cli_table_cell(table, "in use");
    else
        cli_table_cell(table, "%s%.0f%%", trial->adopt.sampled ? "~" : "",
                       trial->adopt.moved * 100);
    cli_table_cell(table, "%.*f ns", trial->lookup_time < 10, trial->lookup_time);
    add_memory(table, trial->memory);
}

static void print_table(const contest *all)
{
    cli_table table = {.alignment = "lrrrrrrrr"};
    cli_table_titles(&table,
                     "ALGORITHM\tBUSIEST\tIDLEST\tADD\tREMOVE\tNEEDLESS\tSWITCH\tLOOKUP\tMEMORY");
    for (size_t i = 0; i < all->count; i++) {
        if (!all->trials[i].refused)
            add_row(&table, &all->trials[i]);
    }
    cli_table_print(&table);
    for (size_t i = 0; i < all->count; i++) {
        if (!all->trials[i].refused)
            continue;
        printf("%-*s  refuses ", NAME_WIDTH, name_of(&all->trials[i]));
        cli_put_text(stdout, kt_span_of(all->trials[i].remark));
        putchar('\n');
    }
}

static void print_legend(const contest *all)
{
    const ketama_pool *pool = all->setup.pool;
    double weight = ketama_pool_weight(pool, all->setup.typical);
    double total = pool->layout.weight_sum;
    cli_table table = {.alignment = "ll"};
    cli_table_fact(&table, "BUSIEST, IDLEST",
                   "how far a server's share of keys is from its share of weight");
    cli_table_fact(&table, "ADD", "keys moved by adding a server of weight %s; ideally %s",
                   cli_weight(weight), cli_fine_percent(weight / (total + weight)));
    cli_table_cell(&table, "REMOVE");
    if (weight < total)
        cli_table_cell(&table, "keys moved by removing %s; ideally %s",
                       ketama_pool_address(pool, all->setup.typical),
                       cli_fine_percent(weight / total));
    else
        cli_table_cell(&table, "not tried, because one server has all the weight");
    cli_table_fact(&table, "NEEDLESS",
                   "keys moved between other servers by ADD or REMOVE, at worst");
    cli_table_fact(&table, "SWITCH", "keys moved by switching to it; ~ marks an estimate");
    cli_table_fact(&table, "LOOKUP, MEMORY",
                   "time to place one key on this host; memory that lookups read");
    cli_table_print(&table);
}

static void remark_on(const contest *all, const cli_trial *trial)
{
    const ketama_pool *pool = all->setup.pool;
    const char *name = name_of(trial);
    if (trial->remark[0] != '\0')
        cli_note("%s: %s", name, trial->remark);
    if (trial->drops_tag && !trial->adds_pin)
        cli_note("%s: measured without your hash-tag, which its default dialect does not support",
                 name);
    if (!trial->add.possible)
        cli_note("%s: cannot add a server: %s", name, trial->add.refusal.message);
    if (!trial->remove.possible &&
        ketama_pool_weight(pool, trial->removed) < pool->layout.weight_sum)
        cli_note("%s: cannot remove a server: %s", name, trial->remove.refusal.message);
    if (trial->removed != all->setup.typical)
        cli_note("%s; REMOVE is for %s", trial->algorithm->caveat,
                 ketama_pool_address(pool, trial->removed));
}

static void print_text(const contest *all)
{
    print_table(all);
    putchar('\n');
    print_legend(all);
    for (size_t i = 0; i < all->count; i++) {
        if (!all->trials[i].refused)
            remark_on(all, &all->trials[i]);
    }
}

static json_t *change_json(const ketama_change *change)
{
    return cli_need(json_pack("{sf sf sf sb}", "moved", change->moved, "needless", change->needless,
                              "ideal", change->ideal, "sampled", change->sampled));
}

static json_t *edit_json(const cli_trial_edit *edit)
{
    return edit->possible ? change_json(&edit->change) : json_null();
}

static json_t *figures_json(const contest *all, const cli_trial *trial)
{
    const char *removed = ketama_pool_address(all->setup.pool, trial->removed);
    return cli_need(json_pack(
        "{sf sf sf so so so so sf sI so}", "busiest", trial->busiest, "idlest", trial->idlest,
        "deviation", trial->deviation, "add", edit_json(&trial->add), "remove",
        edit_json(&trial->remove), "removed",
        trial->remove.possible ? cli_json_text(kt_span_of(removed)) : json_null(), "switch",
        change_json(&trial->adopt), "lookup_ns", trial->lookup_time, "memory_bytes",
        (json_int_t)trial->memory, "warning",
        trial->remark[0] != '\0' ? cli_json_text(kt_span_of(trial->remark)) : json_null()));
}

static void print_json(const contest *all)
{
    json_t *rows = cli_need(json_array());
    for (const cli_trial *trial = all->trials; trial < all->trials + all->count; trial++) {
        json_t *row = cli_need(
            json_pack("{ss ss ss? sb sb so}", "algorithm", trial->algorithm->name, "summary",
                      trial->algorithm->summary, "caveat", trial->algorithm->caveat, "adds_pin",
                      trial->adds_pin, "in_use", trial->in_use, "refusal",
                      trial->refused ? cli_json_text(kt_span_of(trial->remark)) : json_null()));
        if (!trial->refused)
            json_object_update_new(row, figures_json(all, trial));
        json_array_append_new(rows, row);
    }
    const ketama_pool *pool = all->setup.pool;
    cli_print_json(json_pack("{sI sf so}", "server_count", (json_int_t)ketama_pool_count(pool),
                             "added_weight", ketama_pool_weight(pool, all->setup.typical),
                             "algorithms", rows));
}

static cli_exit run(const cli_call *call)
{
    kt_buffer contents = {0};
    ketama_pool *pool = cli_read_pool(cli_config_path(call), &contents);
    cli_exit status = pool != NULL && cli_has_own_servers(pool) && cli_study_all_keys(pool)
                          ? CLI_DONE
                          : CLI_BAD_INPUT;
    if (status == CLI_DONE) {
        contest all = try_all(pool, kt_buffer_span(&contents));
        (cli_flag(call, "json") ? print_json : print_text)(&all);
        free(all.trials);
    }
    ketama_pool_release(pool);
    kt_buffer_clear(&contents);
    return status;
}

const cli_command cli_compare_command = {
    .name = "compare",
    .summary = "compare the algorithms on your server list",
    .description = "Builds the pool with each algorithm in turn. For each, it prints how evenly "
                   "keys are spread, how many keys move when a server of median weight is added or "
                   "removed, how many move if you switch to that algorithm, and the time and "
                   "memory that a lookup needs. It changes no file and contacts no server.\n"
                   "The file's own algorithm keeps its settings, and the others use their "
                   "defaults. The row ketama+pin is the ring after `ketama pin`. If an algorithm "
                   "cannot use your server list, its row says why.\n" CLI_SCOPE_HELP,
    .example = "ketama compare\n"
               "ketama compare -c planned.conf --json",
    .options = {CLI_CONFIG_OPTION, CLI_JSON_OPTION},
    .run = run,
};
