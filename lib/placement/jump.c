/* Jump consistent hashing (Lamping and Veach). As servers are added one by one, a key jumps to the
 * n-th with probability 1/n; a lookup goes straight from each jump to the next. A server is nothing
 * but its place in the file. */
#include "placement/algorithm.h"

#include "base/diag.h"
#include "placement/draw.h"

#include <inttypes.h>
#include <stdlib.h>

/* Where a key goes next from `server`, given enough servers. The generator is the paper's. */
static inline int64_t jump_from(int64_t server, uint64_t *generator)
{
    *generator = *generator * 2862933555777941757U + 1;
    double stretch = 0x1p31 / (double)(int64_t)((*generator >> 33) + 1);
    return (int64_t)(double)((double)(server + 1) * stretch);
}

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    uint32_t *count = *state = malloc(sizeof *count);
    if (count == NULL)
        return kt_fail_memory(diag);
    *count = layout->count;
    return KETAMA_OK;
}

static uint32_t count_of(const void *state)
{
    return *(const uint32_t *)state;
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    uint64_t generator = kt_draw_key(key, length);
    int64_t server = 0;
    for (int64_t next = 0; next < count_of(state); next = jump_from(server, &generator))
        server = next;
    return (uint32_t)server;
}

typedef struct entry {
    uint32_t count;
    uint64_t hash;
} entry;

/* The paper has no second choice. Think of each server drawing an exponential time, and of the key
 * jumping to each that sets a record. Given the jumps, a record by server i beats the last by an
 * exponential time over i, and any other server trails the record by a whole one. Ranked so, every
 * order is as likely as any other, and none depends on the servers further down the file. */
static void offer_all(const void *context, kt_shortlist *shortlist)
{
    const entry key = *(const entry *)context;
    uint64_t generator = key.hash;
    uint64_t seed = key.hash;
    uint64_t record = UINT64_MAX / 2;
    int64_t next_jump = 0;
    for (uint32_t server = 0; server < key.count; server++) {
        float time = kt_draw_exponential((uint32_t)(kt_random(&seed) >> 32));
        uint64_t ticks = (uint64_t)(int64_t)(time * 0x1p44F);
        if (server == next_jump) {
            record -= ticks / KT_MAX(server, 1);
            ticks = 0;
            next_jump = jump_from(server, &generator);
        }
        kt_shortlist_offer(shortlist, (kt_ranked){record + ticks, server, server});
    }
}

static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    kt_picks_rank(picks, offer_all, &(entry){count_of(state), kt_draw_key(key, length)});
}

/* The keys of each place that only the larger pool has are spread evenly over the smaller. */
static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const uint32_t fewer = KT_MIN(count_of(before), count_of(after));
    const uint32_t more = KT_MAX(count_of(before), count_of(after));
    if ((uint64_t)fewer * (more - fewer) > KT_RUN_LIMIT)
        return false;
    const bool grows = count_of(before) == fewer;
    kt_run_layer layer = {visit, context, 0};
    for (uint32_t common = 0; common < fewer; common++) {
        kt_lay_run(&layer, common, common, 1.0 / more);
        for (uint32_t extra = fewer; extra < more; extra++)
            kt_lay_run(&layer, grows ? common : extra, grows ? extra : common, 1.0 / more / fewer);
    }
    return true;
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    return kt_digest_in_order(marks, count_of(state));
}

static size_t size(const void *state)
{
    return sizeof count_of(state);
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    (void)layout;
    uint64_t generator = kt_draw_key(key.start, key.length);
    kt_buffer_printf(text, "xxh3 hash %016" PRIx64 " starts at server 1", generator);
    const char *verb = ", jumps to";
    for (int64_t at = jump_from(0, &generator); at < count_of(state);
         at = jump_from(at, &generator)) {
        kt_buffer_printf(text, "%s %" PRId64, verb, at + 1);
        verb = ", then to";
    }
    kt_buffer_printf(text, ", and stops there; the %" PRIu32 " servers are numbered in file order",
                     count_of(state));
}

static kt_change_rating judge(const kt_layout *before, const kt_layout *after, kt_buffer *text)
{
    if (!kt_layout_reordered(before, after, text))
        return KT_CHANGE_FINE;
    kt_buffer_printf(text, "; %s", kt_jump_algorithm.caveat);
    return KT_CHANGE_UNSOUND;
}

const kt_algorithm kt_jump_algorithm = {
    .name = "jump",
    .summary =
        "even and fast, with no table, for equal servers that are added and removed at the end",
    .caveat = "the jump algorithm numbers servers in file order, so add or remove them only at the "
              "end of the list",
    .options = KT_OPTION(KT_HASH_TAG),
    .build = build,
    .destroy = free,
    .locate = locate,
    .order = order,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
    .judge = judge,
};
