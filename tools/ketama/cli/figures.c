#include "cli/figures.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

const char *cli_spell_percent(double share, char *room)
{
    if (share < 0.0001)
        return share > 0 ? "<0.01%" : "0%";
    snprintf(room, CLI_FIGURE_SIZE, "%.2f%%", share * 100);
    return room;
}

const char *cli_spell_weight(double weight, char *room)
{
    int length = snprintf(room, CLI_FIGURE_SIZE, "%.6f", weight);
    while (room[length - 1] == '0')
        length--;
    room[room[length - 1] == '.' ? length - 1 : length] = '\0';
    return room;
}

const char *cli_spell_pin(kt_totals totals, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%" PRIu64 "/%" PRIu32, totals.weight, totals.servers);
    return room;
}

const char *cli_spell_fingerprint(uint64_t value, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%016" PRIx64, value);
    return room;
}

const char *cli_spell_size(uint64_t bytes, char *room)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    double amount = (double)bytes;
    size_t unit = 0;
    for (; amount >= 1024 && unit + 1 < KT_COUNT(units); unit++)
        amount /= 1024;
    snprintf(room, CLI_FIGURE_SIZE, "%.*f %s", unit > 0, amount, units[unit]);
    return room;
}

bool cli_share(const cli_call *call, const char *name, double *share)
{
    const char *text = cli_value(call, name);
    if (text == NULL)
        return true;
    char *unit = NULL;
    double number = strtod(text, &unit);
    bool is_decimal = unit > text && unit == text + strspn(text, "0123456789.");
    bool is_percent = is_decimal && strcmp(unit, "%") == 0 && number <= 100;
    bool is_bare = is_decimal && *unit == '\0';
    if (is_percent || (is_bare && number < 1)) {
        *share = is_percent ? number / 100 : number;
        return true;
    }
    if (is_bare && number <= 100)
        cli_usage_error(call->command, "--%s %s is ambiguous: write %s%%, or a fraction below 1",
                        name, text, text);
    else
        cli_usage_error(call->command, "--%s takes a share such as 5%% or 0.05, not \"%s\"", name,
                        text);
    return false;
}

const char *cli_spell_keys(uint64_t count, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%" PRIu64 " key%s", count, cli_plural(count));
    return room;
}
