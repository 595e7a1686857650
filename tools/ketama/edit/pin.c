#include "edit/commands.h"

#include "cli/figures.h"
#include "edit/edit.h"

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    if (cli_flag(call, "remove"))
        cli_text_remove_directive(text, KT_PIN);
    else if (kt_pool_ring(pool) == NULL && kt_layout_has_dialect(&pool->layout))
        cli_note("the %s dialect has no ring, so a pin can do nothing for it; %s",
                 pool->layout.dialect->name,
                 pool->algorithm->caveat == NULL ? "it never moves keys needlessly"
                                                 : "a handoff keeps the keys that a change moves");
    else if (kt_pool_ring(pool) == NULL)
        cli_note("a pin is for a ketama ring, and the %s algorithm has no use for one",
                 pool->algorithm->name);
    else if (!cli_can_use_pin(pool))
        cli_note("the %s dialect never moves keys needlessly, so it needs no pin",
                 pool->layout.dialect->name);
    else if (pool->layout.pinned && !cli_flag(call, "reset"))
        cli_note("the pool is already pinned; --reset pins it anew at its present servers");
    else
        cli_text_set_directive(text, KT_PIN, cli_pin(pool->layout.listed));
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    if (cli_flag(call, "reset") && cli_flag(call, "remove"))
        return cli_usage_error(call->command, "give --reset or --remove, not both");
    return cli_edit(call, change);
}

const cli_command cli_pin_command = {
    .name = "pin",
    .operands = "",
    .summary = "make later changes move only the keys they must",
    .description = "Writes the pool's total weight and server count into the file, as "
                   "\"#: pin = T/n\". That moves no key, and from then on a change to one server "
                   "moves no key between the others.\n"
                   "Stock clients ignore the pin. They agree with ketama until the next edit, and "
                   "after it may not. --reset and --remove both return to their placement, and "
                   "print what that moves.",
    .example = "ketama pin\n"
               "ketama pin --reset --dry-run",
    .options = {CLI_EDIT_OPTIONS,
                {"reset", NULL, "pin anew, at the present total weight and count"},
                {"remove", NULL, "take the pin out"}},
    .run = run,
};
