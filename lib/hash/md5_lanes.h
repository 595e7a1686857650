/* A kernel's hash_one() and hash_many(), which gives each key a lane of a vector. The includer
 * defines what md5_rounds.h needs and WAYS, the vectors to hash at once; and afterwards the two
 * functions declared below. */
#include "hash/kernel.h"
#include "hash/md5_rounds.h"

enum {
    LANES = sizeof(word) / sizeof(uint32_t),
    BLOCK_VECTORS = KT_MD5_BLOCK_WORDS / LANES,
    GROUP = WAYS * LANES,
    FEWEST_FOR_LANES = 3,   /* fewer keys are quicker one by one */
    LANE_LENGTH_LIMIT = 311 /* five blocks: a longer key would keep the other lanes waiting */
};

/* As kt_md5_copy_block(). */
INLINE void load_block(const char *key, size_t length, size_t offset, word block[BLOCK_VECTORS]);

/* Swaps the rows and columns of a square. */
INLINE void transpose(word square[LANES]);

typedef union message_block {
    word vectors[BLOCK_VECTORS];
    uint32_t words[KT_MD5_BLOCK_WORDS];
} message_block;

TARGET static void digest_alone(const char *key, size_t length, size_t words, uint32_t *digest)
{
    uint32_t state[KT_MD5_WORDS];
    memcpy(state, kt_md5_start, sizeof state);
    for (size_t i = 0, blocks = kt_md5_blocks(length); i < blocks; i++) {
        message_block block;
        load_block(length > 0 ? key : "", length, i * KT_MD5_BLOCK_BYTES, block.vectors);
        if (i == blocks - 1) {
            block.words[KT_MD5_LENGTH_WORD] = (uint32_t)(length << 3);
            block.words[KT_MD5_LENGTH_WORD + 1] = (uint32_t)(length >> 29);
        }
        kt_md5_add_block(state, block.words);
    }
    for (size_t i = 0; i < words; i++)
        digest[i] = state[i];
}

TARGET static uint32_t hash_one(const char *key, size_t length)
{
    if (length == 0 || length > KT_MD5_SHORT_LIMIT) {
        uint32_t first = 0;
        digest_alone(key, length, 1, &first);
        return first;
    }
    message_block block;
    load_block(key, length, 0, block.vectors);
    block.words[KT_MD5_LENGTH_WORD] = (uint32_t)(length << 3);
    return kt_md5_only_block(block.words);
}

/* Keys that are hashed side by side. A lane with nothing to do has an empty key. */
typedef struct key_group {
    word lengths[WAYS];
    const char *keys[WAYS][LANES];
    size_t ways; /* those that hold a key */
    size_t longest;
} key_group;

INLINE void fill_group(key_group *group, const char *const *keys, const size_t *lengths,
                       size_t count)
{
    size_t longest = 0;
    group->ways = (count + LANES - 1) / LANES;
    for (size_t i = 0; i < group->ways * LANES; i++) {
        size_t length = i < count && lengths[i] <= LANE_LENGTH_LIMIT ? lengths[i] : 0;
        group->keys[i / LANES][i % LANES] = length > 0 ? keys[i] : "";
        group->lengths[i / LANES][i % LANES] = (uint32_t)length;
        longest = KT_MAX(longest, length);
    }
    group->longest = longest;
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
        load_block(group->keys[way][lane], group->lengths[way][lane],
                   (size_t)number * KT_MD5_BLOCK_BYTES, block);
        UNROLLED
        for (size_t i = 0; i < BLOCK_VECTORS; i++)
            columns[i * LANES + lane] = block[i];
    }
    UNROLLED
    for (size_t i = 0; i < BLOCK_VECTORS; i++)
        transpose(columns + i * LANES);
    word ending = (word)(last_blocks(group->lengths[way]) == number);
    columns[KT_MD5_LENGTH_WORD] |= ending & group->lengths[way] << 3;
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
        (group->ways > 1 ? run_all_ways : run_one_way)(states, columns);
        for (size_t i = 0; i < group->ways * KT_MD5_WORDS; i++) {
            word ending = (word)(last_blocks(group->lengths[i / KT_MD5_WORDS]) == number);
            digests[i] = (states[i] & ending) | (digests[i] & ~ending);
        }
    }
}

TARGET static void hash_group(const char *const *keys, const size_t *lengths, size_t count,
                              size_t words, uint32_t *digests)
{
    key_group group;
    word results[WAYS * KT_MD5_WORDS];
    fill_group(&group, keys, lengths, count);
    digest_group(&group, results);
    for (size_t w = 0; w < words; w++) {
        for (size_t i = 0; i < count; i++)
            digests[i * words + w] = results[i / LANES * KT_MD5_WORDS + w][i % LANES];
    }
    for (size_t i = 0; i < count; i++) {
        if (lengths[i] > LANE_LENGTH_LIMIT)
            digest_alone(keys[i], lengths[i], words, digests + i * words);
    }
}

TARGET static void hash_many(const char *const *keys, const size_t *lengths, size_t count,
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
