/* Maglev hashing (Eisenbud and others). Servers take turns to claim the slots of a table, each in
 * an order of its own, and a lookup reads one slot. */
#include "placement/algorithm.h"

#include "placement/draw.h"
#include "placement/maglev_table.h"

#include <inttypes.h>
#include <stdlib.h>

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    kt_maglev_table *table = NULL;
    ketama_status status = kt_maglev_table_build(&table, layout, diag);
    *state = table;
    return status;
}

/* Slots are equal arcs of the hash's top half, which takes no division. */
static uint32_t slot_of(const kt_maglev_table *table, uint64_t top_half)
{
    return (uint32_t)(top_half * table->size >> 32);
}

KT_ALWAYS_INLINE uint32_t find_slot(const kt_maglev_table *table, const char *key, size_t length)
{
    return slot_of(table, kt_draw_key(key, length) >> 32);
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const kt_maglev_table *table = state;
    return table->owners[find_slot(table, key, length)];
}

static void locate_many(const void *state, const char *const *keys, const size_t *lengths,
                        size_t count, uint32_t *servers)
{
    const kt_maglev_table *table = state;
    for (size_t i = 0; i < count; i++)
        servers[i] = table->owners[find_slot(table, keys[i], lengths[i])];
}

/* The owner, and then the slots from one that the hash's bottom half picks. The owner's own
 * neighbours would not do: the permutations make some pairs of servers far commoner than others. */
static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    const kt_maglev_table *table = state;
    uint64_t hash = kt_draw_key(key, length);
    kt_picks_offer(picks, table->owners[slot_of(table, hash >> 32)]);
    kt_picks_walk(picks, slot_of(table, hash & UINT32_MAX));
}

static kt_circle circle(const void *state)
{
    const kt_maglev_table *table = state;
    return (kt_circle){table->owners, table->size};
}

/* The first top half of the slot after `slot`. */
static uint64_t end_of(const kt_maglev_table *table, uint32_t slot)
{
    return ((slot + 1) * KT_ALL_HASHES + table->size - 1) / table->size;
}

static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const kt_maglev_table *old = before;
    const kt_maglev_table *new = after;
    for (uint64_t first = 0, end; first < KT_ALL_HASHES; first = end) {
        uint32_t old_slot = slot_of(old, first);
        uint32_t new_slot = slot_of(new, first);
        end = KT_MIN(end_of(old, old_slot), end_of(new, new_slot));
        kt_run run = kt_run_of_arc(first, end, old->owners[old_slot], new->owners[new_slot]);
        visit(context, &run);
    }
    return true;
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    const kt_maglev_table *table = state;
    uint64_t sum = 0;
    for (uint32_t slot = 0; slot < table->size; slot++)
        sum += kt_mix(marks[table->owners[slot]] + slot);
    return sum;
}

static size_t size(const void *state)
{
    const kt_maglev_table *table = state;
    return sizeof *table + table->size * sizeof *table->owners;
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const kt_maglev_table *table = state;
    uint64_t hash = kt_draw_key(key.start, key.length);
    uint32_t slot = slot_of(table, hash >> 32);
    kt_buffer_printf(text,
                     "xxh3 hash %016" PRIx64 " falls in slot %" PRIu32 " of %" PRIu32
                     ", which belongs to \"%s\"",
                     hash, slot, table->size, layout->members[table->owners[slot]].identity);
}

static bool warn(const void *state, const kt_layout *layout, kt_buffer *text)
{
    const kt_maglev_table *table = state;
    if (table->fewest >= KT_ENOUGH_SLOTS)
        return false;
    kt_buffer_printf(text,
                     "%s has only %" PRIu32 " of the table's %" PRIu32
                     " slots, too few for an even share; ",
                     layout->config->servers[table->poorest].address, table->fewest, table->size);
    kt_maglev_advise(layout, text);
    return true;
}

static kt_change_rating judge(const kt_layout *before, const kt_layout *after, kt_buffer *text)
{
    if (kt_maglev_table_size(before) == kt_maglev_table_size(after))
        return KT_CHANGE_FINE;
    kt_buffer_printf(
        text,
        "changing table-size reshuffles all the keys; use `ketama rollout` to move them safely");
    return KT_CHANGE_COSTLY;
}

const kt_algorithm kt_maglev_algorithm = {
    .name = "maglev",
    .summary = "even at any weights, and the fastest; a change moves a few keys needlessly",
    .weighted = true,
    .options = KT_OPTION(KT_HASH_TAG) | KT_OPTION(KT_TABLE_SIZE),
    .build = build,
    .destroy = free,
    .locate = locate,
    .locate_many = locate_many,
    .order = order,
    .circle = circle,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
    .warn = warn,
    .judge = judge,
};
