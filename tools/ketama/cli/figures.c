#include "cli/figures.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

const char *cli_spell_count(uint64_t count, char *room)
{
    char digits[KT_DECIMAL_SIZE];
    size_t length = kt_put_decimal(digits, count);
    char *next = room;
    for (size_t i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *next++ = ',';
        *next++ = digits[i];
    }
    *next = '\0';
    return room;
}

const char *cli_spell_keys(uint64_t count, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%" PRIu64 " key%s", count, cli_plural(count));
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

const char *cli_spell_percent(double share, char *room)
{
    if (share < 0.0001)
        return share > 0 ? "<0.01%" : "0%";
    snprintf(room, CLI_FIGURE_SIZE, "%.2f%%", share * 100);
    return room;
}

const char *cli_spell_fine_percent(double share, char *room)
{
    if (share == 0 || share >= 0.001)
        return cli_spell_percent(share, room);
    if (share < 0.000001)
        return "<0.0001%";
    snprintf(room, CLI_FIGURE_SIZE, "%.*f%%", share < 0.0001 ? 4 : 3, share * 100);
    return room;
}

const char *cli_spell_excess(double excess, char *room)
{
    if (fabs(excess) < 0.0005)
        return "0.0%";
    snprintf(room, CLI_FIGURE_SIZE, "%+.1f%%", excess * 100);
    return room;
}

const char *cli_spell_deviation(double deviation, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%.1f%%", deviation * 100);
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

const char *cli_spell_pool_phrase(const ketama_pool *pool, char *room)
{
    const kt_layout *layout = &pool->layout;
    int length = snprintf(room, CLI_PHRASE_SIZE, "%s server%s, %s", cli_count(layout->count),
                          cli_plural(layout->count), pool->algorithm->name);
    if (kt_layout_has_dialect(layout))
        snprintf(room + length, CLI_PHRASE_SIZE - (size_t)length, " (%s dialect%s)",
                 layout->dialect->name, layout->pinned ? ", pinned" : "");
    return room;
}

const char *cli_spell_line_phrase(const ketama_pool *pool, uint32_t server, char *room)
{
    const kt_server *listed = &pool->config.servers[server];
    if (listed->name == NULL || !kt_config_shares_address(&pool->config, server))
        return listed->address;
    snprintf(room, CLI_LINE_PHRASE_SIZE, "%s name=%s", listed->address, listed->name);
    return room;
}
