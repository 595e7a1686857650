#include "policy/doubts.h"

#include "hash/hash.h"

#include <stdlib.h>

enum { PROBES = 3, WAYS = 8, WORD_BITS = 64 };

/* Never 0, which is a free entry of the table. */
static uint64_t hash_of(kt_span key)
{
    return kt_xxh3(key.start, key.length, 0) | 1;
}

static uint64_t next_bit(const kt_doubts *doubts, uint64_t *state)
{
    return kt_random(state) % (doubts->filter_words * WORD_BITS);
}

/* The entries where a hash belongs, the last used first. */
static uint64_t *set_of(const kt_doubts *doubts, uint64_t hash)
{
    return doubts->memory + doubts->filter_words + kt_mix(hash) % doubts->table_sets * WAYS;
}

/* The last way, if the hash is in none. */
static size_t way_of(const uint64_t *set, uint64_t hash)
{
    size_t way = 0;
    while (way < WAYS - 1 && set[way] != hash)
        way++;
    return way;
}

static void put_first(uint64_t *set, uint64_t hash)
{
    memmove(set + 1, set, way_of(set, hash) * sizeof *set);
    set[0] = hash;
}

size_t kt_doubts_words(const kt_doubts *doubts)
{
    return doubts->filter_words + doubts->table_sets * WAYS;
}

static void begin(kt_doubts *doubts, size_t limit)
{
    size_t words = limit / sizeof(uint64_t);
    *doubts = (kt_doubts){.any = true,
                          .filter_words = KT_MAX(words / 4, 1),
                          .table_sets = KT_MAX(words / 2 / WAYS, 1)};
    doubts->memory = calloc(kt_doubts_words(doubts), sizeof(uint64_t));
}

void kt_doubts_add(kt_doubts *doubts, kt_span key, size_t limit)
{
    if (!doubts->any)
        begin(doubts, limit);
    if (doubts->memory == NULL)
        return;
    uint64_t hash = hash_of(key);
    uint64_t state = hash;
    for (size_t i = 0; i < PROBES; i++) {
        uint64_t bit = next_bit(doubts, &state);
        doubts->memory[bit / WORD_BITS] |= UINT64_C(1) << bit % WORD_BITS;
    }
    uint64_t *set = set_of(doubts, hash);
    size_t way = way_of(set, hash);
    if (set[way] == hash)
        set[way] = 0;
}

void kt_doubts_add_all(kt_doubts *doubts, size_t limit)
{
    if (!doubts->any)
        begin(doubts, limit);
    for (size_t i = 0; doubts->memory != NULL && i < kt_doubts_words(doubts); i++)
        doubts->memory[i] = i < doubts->filter_words ? UINT64_MAX : 0;
}

static bool has_hash(kt_doubts *doubts, uint64_t hash)
{
    uint64_t state = hash;
    for (size_t i = 0; i < PROBES; i++) {
        uint64_t bit = next_bit(doubts, &state);
        if ((doubts->memory[bit / WORD_BITS] >> bit % WORD_BITS & 1) == 0)
            return false;
    }
    uint64_t *set = set_of(doubts, hash);
    if (set[way_of(set, hash)] != hash)
        return true;
    put_first(set, hash);
    return false;
}

static void merge_alike(kt_doubts *doubts, kt_doubts *more)
{
    uint64_t *table = doubts->memory + doubts->filter_words;
    for (size_t i = 0; i < doubts->table_sets * WAYS; i++) {
        if (has_hash(more, table[i]))
            table[i] = 0;
    }
    for (size_t i = 0; i < doubts->filter_words; i++)
        doubts->memory[i] |= more->memory[i];
}

void kt_doubts_merge(kt_doubts *doubts, kt_doubts *more)
{
    if (!more->any)
        return;
    if (!doubts->any) {
        *doubts = *more;
        *more = (kt_doubts){0};
        return;
    }
    bool alike = doubts->memory != NULL && more->memory != NULL &&
                 doubts->filter_words == more->filter_words;
    if (alike)
        merge_alike(doubts, more);
    else
        kt_doubts_add_all(doubts, 0);
    kt_doubts_clear(more);
}

bool kt_doubts_has(kt_doubts *doubts, kt_span key)
{
    return doubts->memory != NULL ? has_hash(doubts, hash_of(key)) : doubts->any;
}

void kt_doubts_remove(kt_doubts *doubts, kt_span key)
{
    if (doubts->memory != NULL && kt_doubts_has(doubts, key))
        put_first(set_of(doubts, hash_of(key)), hash_of(key));
}

void kt_doubts_clear(kt_doubts *doubts)
{
    free(doubts->memory);
    *doubts = (kt_doubts){0};
}
