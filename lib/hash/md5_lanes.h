/* A kernel's hash_one() and hash_many(), which gives each key a lane of a vector. The includer
 * defines what md5_rounds.h needs and WAYS, the vectors to hash at once; and afterwards the two
 * functions declared below. */
#include "hash/kernel.h"
#include "hash/md5_block.h"
#include "hash/md5_rounds.h"

enum {
    LANES = sizeof(word) / sizeof(uint32_t),
    BLOCK_VECTORS = KT_MD5_BLOCK_WORDS / LANES,
    GROUP = WAYS * LANES,
    CHUNK = 256,          /* keys that are sorted at once */
    FEWEST_FOR_LANES = 3, /* fewer keys are quicker one by one */
    LANE_BLOCK_LIMIT = 5, /* a longer key would keep the other lanes waiting */
    LANE_LENGTH_LIMIT = (LANE_BLOCK_LIMIT - 1) * KT_MD5_BLOCK_BYTES + KT_MD5_SHORT_LIMIT
};

/* As kt_md5_copy_block(). */
INLINE void load_block(const char *key, size_t length, size_t offset, word block[BLOCK_VECTORS]);

/* Swaps the rows and columns of a square. */
INLINE void transpose(word square[LANES]);

/* The end of a key, padded: one block, or two if the length does not fit the first. */
typedef union padded_tail {
    word vectors[2 * BLOCK_VECTORS];
    uint32_t words[2 * KT_MD5_BLOCK_WORDS];
} padded_tail;

TARGET static void digest_alone(const char *key, size_t length, size_t words, uint32_t *digest)
{
    const size_t whole = length / KT_MD5_BLOCK_BYTES;
    padded_tail tail;
    key = length > 0 ? key : ""; /* an empty key may be NULL */
    load_block(key, length, whole * KT_MD5_BLOCK_BYTES, tail.vectors);
    for (size_t i = 0; i < BLOCK_VECTORS; i++)
        tail.vectors[BLOCK_VECTORS + i] = (word){0};
    uint32_t *last = tail.words + (kt_md5_blocks(length) - 1 - whole) * KT_MD5_BLOCK_WORDS;
    last[KT_MD5_LENGTH_WORD] = (uint32_t)(length << 3);
    last[KT_MD5_LENGTH_WORD + 1] = (uint32_t)(length >> 29);
    kt_md5_all_blocks(key, length, tail.words, words, digest);
}

TARGET static uint32_t hash_one(const char *key, size_t length)
{
    if (length == 0 || length > KT_MD5_SHORT_LIMIT) {
        uint32_t first = 0;
        digest_alone(key, length, 1, &first);
        return first;
    }
    padded_tail tail;
    load_block(key, length, 0, tail.vectors);
    tail.words[KT_MD5_LENGTH_WORD] = (uint32_t)(length << 3);
    return kt_md5_only_block(tail.words);
}

/* Keys that are hashed side by side. A lane with nothing to do has an empty key. */
typedef struct key_group {
    union {
        word vectors[WAYS];
        uint32_t each[GROUP];
    } lengths;
    const char *keys[GROUP];
    size_t ways; /* those that hold a key */
    uint32_t longest;
    bool left_some_out; /* for being too long */
} key_group;

/* Loops of a fixed length, which compilers turn into a few vector instructions. */
INLINE void fill_way(key_group *restrict group, const char *const *restrict keys,
                     const size_t *restrict lengths)
{
    const size_t first = group->ways++ * LANES;
    uint32_t longest = group->longest;
    size_t left_out = 0;
    for (size_t i = 0; i < LANES; i++) {
        const char *key = keys[i];
        size_t length = lengths[i] <= LANE_LENGTH_LIMIT ? lengths[i] : 0;
        left_out |= length ^ lengths[i];
        group->keys[first + i] = length > 0 ? key : "";
        group->lengths.each[first + i] = (uint32_t)length;
        longest = KT_MAX(longest, (uint32_t)length);
    }
    group->longest = longest;
    group->left_some_out |= left_out != 0;
}

INLINE void fill_group(key_group *group, const char *const *keys, const size_t *lengths,
                       size_t count)
{
    group->ways = group->longest = group->left_some_out = 0;
    for (; count >= LANES; count -= LANES, keys += LANES, lengths += LANES)
        fill_way(group, keys, lengths);
    if (count > 0) {
        const char *last_keys[LANES];
        size_t last_lengths[LANES];
        for (size_t i = 0; i < LANES; i++) {
            last_keys[i] = i < count ? keys[i] : "";
            last_lengths[i] = i < count ? lengths[i] : 0;
        }
        fill_way(group, last_keys, last_lengths);
    }
}

INLINE word last_blocks(word lengths)
{
    return (lengths + (uint32_t)sizeof(uint64_t)) / KT_MD5_BLOCK_BYTES;
}

/* Leaves word i of every lane's padded block `number` in columns[i]. */
INLINE void load_columns(const key_group *group, size_t way, uint32_t number,
                         word columns[KT_MD5_BLOCK_WORDS])
{
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++) {
        word block[BLOCK_VECTORS];
        load_block(group->keys[way * LANES + lane], group->lengths.each[way * LANES + lane],
                   (size_t)number * KT_MD5_BLOCK_BYTES, block);
        UNROLLED
        for (size_t i = 0; i < BLOCK_VECTORS; i++)
            columns[i * LANES + lane] = block[i];
    }
    UNROLLED
    for (size_t i = 0; i < BLOCK_VECTORS; i++)
        transpose(columns + i * LANES);
    word ending = (word)(last_blocks(group->lengths.vectors[way]) == number);
    columns[KT_MD5_LENGTH_WORD] |= ending & group->lengths.vectors[way] << 3;
}

/* A block begins in the cache line where the one before it ended, so this asks for its end. */
INLINE void prefetch_block(const key_group *group, uint32_t number)
{
    const uint32_t end = (number + 1) * KT_MD5_BLOCK_BYTES - 1;
    for (size_t i = 0; i < group->ways * LANES; i++)
        __builtin_prefetch(group->keys[i] + KT_MIN(end, group->lengths.each[i]));
}

TARGET __attribute__((noinline)) static void run_one_way(word *states, const word *columns)
{
    run_rounds(states, columns, 1);
}

TARGET __attribute__((noinline)) static void run_all_ways(word *states, const word *columns)
{
    run_rounds(states, columns, WAYS);
}

/* Every lane runs as long as the longest, and its digest is taken after its own last block. */
TARGET static void digest_group(const key_group *group, word digests[WAYS * KT_MD5_WORDS])
{
    word states[WAYS * KT_MD5_WORDS];
    word columns[WAYS * KT_MD5_BLOCK_WORDS];
    for (size_t i = 0; i < KT_COUNT(states); i++)
        digests[i] = states[i] = (word){0} + kt_md5_start[i % KT_MD5_WORDS];
    if (group->ways > 1)
        memset(columns + group->ways * KT_MD5_BLOCK_WORDS, 0,
               (WAYS - group->ways) * sizeof(word[KT_MD5_BLOCK_WORDS]));

    for (uint32_t number = 0; number < kt_md5_blocks(group->longest); number++) {
        for (size_t way = 0; way < group->ways; way++) {
            word *own = columns + way * KT_MD5_BLOCK_WORDS;
            if (number == 0) /* the usual case, which a constant makes cheaper */
                load_columns(group, way, 0, own);
            else
                load_columns(group, way, number, own);
        }
        if (number + 1 < kt_md5_blocks(group->longest))
            prefetch_block(group, number + 1);
        (group->ways > 1 ? run_all_ways : run_one_way)(states, columns);
        for (size_t i = 0; i < group->ways * KT_MD5_WORDS; i++) {
            word ending = (word)(last_blocks(group->lengths.vectors[i / KT_MD5_WORDS]) == number);
            digests[i] = (states[i] & ending) | (digests[i] & ~ending);
        }
    }
}

TARGET static void hash_group(const char *const *keys, const size_t *lengths, size_t count,
                              size_t words, uint32_t *digests)
{
    key_group group;
    union {
        word vectors[WAYS * KT_MD5_WORDS];
        uint32_t each[WAYS][KT_MD5_WORDS][LANES];
    } results;
    fill_group(&group, keys, lengths, count);
    digest_group(&group, results.vectors);

    size_t done = 0;
    for (; words == 1 && done + LANES <= count; done += LANES)
        memcpy(digests + done, results.each[done / LANES][0], sizeof(word));
    for (size_t w = 0; w < words; w++) {
        for (size_t i = done; i < count; i++)
            digests[i * words + w] = results.each[i / LANES][w][i % LANES];
    }
    for (size_t i = 0; group.left_some_out && i < count; i++) {
        if (lengths[i] > LANE_LENGTH_LIMIT)
            digest_alone(keys[i], lengths[i], words, digests + i * words);
    }
}

TARGET static void hash_in_order(const char *const *keys, const size_t *lengths, size_t count,
                                 size_t words, uint32_t *digests)
{
    size_t done = 0;
    while (count - done >= FEWEST_FOR_LANES) {
        size_t size = KT_MIN(count - done, GROUP);
        hash_group(keys + done, lengths + done, size, words, digests + done * words);
        done += size;
    }
    for (; done < count; done++)
        digest_alone(keys[done], lengths[done], words, digests + done * words);
}

/* By a counting sort, so that the keys of a group need about as many blocks as each other. */
TARGET static void hash_shortest_first(const char *const *keys, const size_t *lengths, size_t count,
                                       size_t words, uint32_t *digests)
{
    uint8_t ranks[CHUNK];
    uint16_t next[LANE_BLOCK_LIMIT + 2] = {0};
    for (size_t i = 0; i < count; i++) {
        ranks[i] = lengths[i] <= LANE_LENGTH_LIMIT ? (uint8_t)kt_md5_blocks(lengths[i]) : 0;
        next[ranks[i] + 1]++;
        if (lengths[i] >= KT_MD5_BLOCK_BYTES)
            __builtin_prefetch(keys[i] + KT_MD5_BLOCK_BYTES - 1);
    }
    for (size_t rank = 1; rank <= LANE_BLOCK_LIMIT; rank++)
        next[rank] += next[rank - 1];

    uint16_t places[CHUNK];
    const char *sorted_keys[CHUNK];
    size_t sorted_lengths[CHUNK];
    for (size_t i = 0; i < count; i++) {
        places[i] = next[ranks[i]]++;
        sorted_keys[places[i]] = keys[i];
        sorted_lengths[places[i]] = lengths[i];
    }
    uint32_t sorted_digests[CHUNK * KT_MD5_WORDS];
    hash_in_order(sorted_keys, sorted_lengths, count, words, sorted_digests);
    for (size_t w = 0; w < words; w++) {
        for (size_t i = 0; i < count; i++)
            digests[i * words + w] = sorted_digests[places[i] * words + w];
    }
}

/* Asks for the keys, so that their cache misses overlap. True if any needs a second block. */
INLINE bool survey(const char *const *keys, const size_t *lengths, size_t count)
{
    size_t sizes = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(keys[i]);
        sizes |= lengths[i] + sizeof(uint64_t);
    }
    return sizes >= KT_MD5_BLOCK_BYTES;
}

TARGET static void hash_many(const char *const *keys, const size_t *lengths, size_t count,
                             size_t words, uint32_t *digests)
{
    for (size_t done = 0; done < count; done += CHUNK) {
        size_t size = KT_MIN(count - done, CHUNK);
        bool worth_sorting = size > GROUP && survey(keys + done, lengths + done, size);
        (worth_sorting ? hash_shortest_first : hash_in_order)(keys + done, lengths + done, size,
                                                              words, digests + done * words);
    }
}
