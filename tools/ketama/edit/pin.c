#include "edit/commands.h"

#include "cli/figures.h"
#include "edit/edit.h"

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    if (cli_flag(call, "remove"))
        cli_text_remove_directive(text, KT_PIN);
    else if (kt_pool_ring(pool) == NULL && kt_layout_has_dialect(&pool->layout))
        cli_note("no pin added: the %s dialect has no ring to pin; %s", pool->layout.dialect->name,
                 pool->algorithm->caveat == NULL
                     ? "it never moves keys needlessly"
                     : "use `ketama rollout` to change its servers without losing keys");
    else if (kt_pool_ring(pool) == NULL)
        cli_note("no pin added: the %s algorithm has no ring to pin", pool->algorithm->name);
    else if (!cli_can_use_pin(pool))
        cli_note("no pin added: the %s dialect never moves keys needlessly, so it needs no pin",
                 pool->layout.dialect->name);
    else if (pool->layout.pinned && !cli_flag(call, "reset"))
        cli_note("the pool is already pinned; use --reset to pin it again at its current servers");
    else
        cli_text_set_directive(text, KT_PIN, cli_pin(pool->layout.listed));
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    return cli_not_both(call, "reset", "remove") ? cli_edit(call, change) : CLI_BAD_INPUT;
}

const cli_command cli_pin_command = {
    .name = "pin",
    .operands = "",
    .summary = "stop later edits from moving keys between unchanged servers",
    .description = "Without a pin, a change to one server also moves keys between the other "
                   "servers. This command writes the pool's total weight and server count into the "
                   "file, as \"#: pin = WEIGHT/COUNT\". That moves no key. Afterwards, a change to "
                   "one server moves only the keys that this server gains or loses.\n"
                   "Stock clients ignore the pin. They agree with ketama until the next edit, and "
                   "may disagree after it. --reset and --remove both go back to the placement that "
                   "stock clients use. That can move keys, so try --dry-run first.\n"
                   "A pool that cannot use a pin, such as one with no ring, is left unchanged.",
    .example = "ketama pin\n"
               "ketama pin --reset --dry-run",
    .options = {CLI_EDIT_OPTIONS,
                {"reset", NULL,
                 "replace the pin with one for the current total weight and server count"},
                {"remove", NULL, "remove the pin"}},
    .run = run,
};
