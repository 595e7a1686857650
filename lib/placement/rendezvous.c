/* Rendezvous hashing (Thaler and Ravishankar), weighted by the logarithmic method (Schindelhauer
 * and Schomaker). For each key every server draws an exponential time, divided by its weight, and
 * the earliest wins. No server's time depends on another's, so no key moves needlessly. */
#include "placement/rendezvous.h"

#include "base/diag.h"
#include "hash/cpu.h"
#include "placement/draw.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { LANES = 16 };

/* Servers in identity order, so many at a time that the compiler makes vectors of the loops. */
typedef struct heat {
    uint32_t low_seeds[LANES];
    uint32_t high_seeds[LANES];
    float paces[LANES]; /* 1 / weight; infinite for a weight of 0 and for an empty lane */
} heat;

typedef struct race race;

struct race {
    const kt_layout *layout;
    uint32_t (*find_winner)(const race *field, uint64_t hash);
    uint32_t heat_count;
    heat heats[];
};

KT_ALWAYS_INLINE kt_float_bits time_of(const heat *runners, size_t lane, uint64_t hash)
{
    uint32_t bits = ((uint32_t)hash ^ runners->low_seeds[lane]) * 0x9e3779b1U;
    bits =
        ((bits ^ bits >> 16) + ((uint32_t)(hash >> 32) ^ runners->high_seeds[lane])) * 0x85ebca6bU;
    bits = (bits ^ bits >> 15) * 0xc2b2ae35U;
    return (kt_float_bits){.value = kt_draw_exponential(bits) * runners->paces[lane]};
}

/* The winner's rank by identity. Of equal times, the lowest rank wins. */
KT_ALWAYS_INLINE uint32_t run_race(const race *field, uint64_t hash)
{
    int32_t times[LANES];
    int32_t ranks[LANES];
    for (int32_t lane = 0; lane < LANES; lane++)
        times[lane] = ranks[lane] = INT32_MAX;
    for (uint32_t i = 0; i < field->heat_count; i++) {
        for (int32_t lane = 0; lane < LANES; lane++) {
            int32_t time = time_of(&field->heats[i], (size_t)lane, hash).bits;
            ranks[lane] = time < times[lane] ? (int32_t)i * LANES + lane : ranks[lane];
            times[lane] = KT_MIN(time, times[lane]);
        }
    }
    int32_t earliest = INT32_MAX;
    for (size_t lane = 0; lane < LANES; lane++)
        earliest = KT_MIN(earliest, times[lane]);
    int32_t winner = INT32_MAX;
    for (size_t lane = 0; lane < LANES; lane++) {
        int32_t rank = ranks[lane] | (times[lane] == earliest ? 0 : INT32_MAX);
        winner = KT_MIN(winner, rank);
    }
    return (uint32_t)winner;
}

static uint32_t run_portably(const race *field, uint64_t hash)
{
    return run_race(field, hash);
}

#if KT_HAVE_X86
KT_TARGET_AVX2 static uint32_t run_with_avx2(const race *field, uint64_t hash)
{
    return run_race(field, hash);
}

KT_TARGET_AVX512 static uint32_t run_with_avx512(const race *field, uint64_t hash)
{
    return run_race(field, hash);
}
#endif

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    const uint32_t heat_count = (layout->count + LANES - 1) / LANES;
    race *field = *state = malloc(sizeof *field + heat_count * sizeof(heat));
    if (field == NULL)
        return kt_fail_memory(diag);
    *field = (race){layout, KT_WIDEST(run_portably, run_with_avx2, run_with_avx512), heat_count};
    for (uint32_t rank = 0; rank < heat_count * LANES; rank++) {
        bool listed = rank < layout->count;
        uint64_t seed = listed ? kt_draw_server(layout, layout->by_identity[rank]) : 0;
        double weight = listed ? layout->members[layout->by_identity[rank]].weight : 0;
        heat *runners = &field->heats[rank / LANES];
        runners->low_seeds[rank % LANES] = (uint32_t)seed;
        runners->high_seeds[rank % LANES] = (uint32_t)(seed >> 32);
        runners->paces[rank % LANES] = weight > 0 ? 1 / (float)weight : INFINITY;
    }
    return KETAMA_OK;
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const race *field = state;
    return field->layout->by_identity[field->find_winner(field, kt_draw_key(key, length))];
}

typedef struct entry {
    const race *field;
    uint64_t hash;
} entry;

static void offer_all(const void *context, kt_shortlist *shortlist)
{
    const entry key = *(const entry *)context;
    for (uint32_t i = 0; i < key.field->heat_count; i++) {
        const heat *runners = &key.field->heats[i];
        int32_t times[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            times[lane] = time_of(runners, lane, key.hash).bits;
        for (uint32_t lane = 0, rank = i * LANES; lane < LANES; lane++, rank++) {
            if (runners->paces[lane] < INFINITY)
                kt_shortlist_offer(shortlist, (kt_ranked){(uint64_t)times[lane], rank,
                                                          key.field->layout->by_identity[rank]});
        }
    }
}

static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    kt_picks_rank(picks, offer_all, &(entry){state, kt_draw_key(key, length)});
}

static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const race *old = before;
    const race *new = after;
    return kt_rendezvous_overlay(old->layout, new->layout, visit, context);
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    const race *field = state;
    uint64_t sum = 0;
    for (uint32_t rank = 0; rank < field->layout->count; rank++) {
        uint32_t server = field->layout->by_identity[rank];
        kt_float_bits pace = {.value = field->heats[rank / LANES].paces[rank % LANES]};
        sum += kt_mix(marks[server] +
                      kt_mix(kt_draw_server(field->layout, server) + (uint32_t)pace.bits));
    }
    return sum;
}

static size_t size(const void *state)
{
    const race *field = state;
    return sizeof *field + field->heat_count * sizeof(heat) +
           field->layout->count * sizeof *field->layout->by_identity;
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const race *field = state;
    uint64_t hash = kt_draw_key(key.start, key.length);
    uint32_t rank = field->find_winner(field, hash);
    kt_buffer_printf(
        text, "xxh3 hash %016" PRIx64 " gives \"%s\" the lowest score, %.3g, and the lowest wins",
        hash, layout->members[layout->by_identity[rank]].identity,
        time_of(&field->heats[rank / LANES], rank % LANES, hash).value);
}

const kt_algorithm kt_rendezvous_algorithm = {
    .name = "rendezvous",
    .summary = "even at any weights, with no needless move; a lookup scores every server",
    .weighted = true,
    .takes_zero = true,
    .options = KT_OPTION(KT_HASH_TAG),
    .build = build,
    .destroy = free,
    .locate = locate,
    .order = order,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
};
