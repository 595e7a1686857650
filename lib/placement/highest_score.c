/* pymemcache's rendezvous hashing. Each server scores a key with the MurmurHash3 of "IDENTITY-KEY".
 * The highest score wins, and of equal scores the last identity in strcmp() order. */
#include "placement/algorithm.h"

#include "base/diag.h"
#include "hash/cpu.h"
#include "hash/murmur3.h"
#include "placement/draw.h"
#include "placement/python_text.h"
#include "placement/rendezvous.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>

enum { LANES = 16, WORD = 4, KEY_LIMIT = 250 /* pymemcache sends no longer key */ };

/* Servers whose stems, "IDENTITY-", are hashed as far as whole words go. All have as many bytes
 * left over, so they cut a key into the same words, and the compiler makes vectors of the loops. */
typedef struct panel {
    uint32_t states[LANES];
    uint32_t leftovers[LANES];
    uint32_t stem_lengths[LANES];
    uint32_t ranks[LANES]; /* by identity */
    uint32_t leftover_length;
    uint32_t count; /* the other lanes repeat the last server */
} panel;

/* A key as it is hashed, with a word of zeros on either side. */
typedef struct padded_key {
    uint32_t length;
    char bytes[WORD + KT_PYTHON_TEXT_SIZE(KEY_LIMIT) + WORD];
} padded_key;

typedef struct contest contest;

struct contest {
    const kt_layout *layout;
    uint64_t (*find_best)(const contest *all, const padded_key *key);
    uint32_t panel_count;
    panel panels[];
};

KT_ALWAYS_INLINE uint32_t word_at(const char *bytes)
{
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return le32toh(word);
}

static void pad_key(padded_key *padded, const contest *all, const char *key, size_t length)
{
    const kt_span text = {key, KT_MIN(length, KEY_LIMIT)};
    char *start = padded->bytes + WORD;
    padded->length = (uint32_t)(all->layout->dialect->bytes_keys ? kt_put_python_bytes(start, text)
                                                                 : kt_put_python_str(start, text));
    memset(padded->bytes, 0, WORD);
    memset(start + padded->length, 0, WORD);
}

KT_ALWAYS_INLINE void score(const panel *restrict servers, const padded_key *restrict key,
                            uint32_t *restrict scores)
{
    const char *bytes = key->bytes + WORD - servers->leftover_length;
    const size_t words = (servers->leftover_length + key->length) / WORD;
    const uint32_t first = word_at(bytes);
    if (words == 0) {
        for (size_t lane = 0; lane < LANES; lane++)
            scores[lane] =
                kt_murmur3_finish(servers->states[lane], servers->leftovers[lane] | first,
                                  servers->stem_lengths[lane] + key->length);
        return;
    }
    for (size_t lane = 0; lane < LANES; lane++)
        scores[lane] = kt_murmur3_add(servers->states[lane], servers->leftovers[lane] | first);
    for (size_t i = 1; i < words; i++) {
        const uint32_t word = word_at(bytes + i * WORD);
        for (size_t lane = 0; lane < LANES; lane++)
            scores[lane] = kt_murmur3_add(scores[lane], word);
    }
    const uint32_t rest = word_at(bytes + words * WORD);
    for (size_t lane = 0; lane < LANES; lane++)
        scores[lane] =
            kt_murmur3_finish(scores[lane], rest, servers->stem_lengths[lane] + key->length);
}

/* The winner's score in the top half, and its rank in the bottom half. */
KT_ALWAYS_INLINE uint64_t judge_all(const contest *all, const padded_key *key)
{
    uint32_t best_scores[LANES] = {0};
    uint32_t best_ranks[LANES] = {0};
    for (const panel *servers = all->panels; servers < all->panels + all->panel_count; servers++) {
        uint32_t scores[LANES];
        score(servers, key, scores);
        for (size_t lane = 0; lane < LANES; lane++) {
            const uint32_t top = KT_MAX(scores[lane], best_scores[lane]);
            const uint32_t holder = best_ranks[lane] & -(uint32_t)(best_scores[lane] == top);
            const uint32_t rival = servers->ranks[lane] & -(uint32_t)(scores[lane] == top);
            best_scores[lane] = top;
            best_ranks[lane] = KT_MAX(holder, rival);
        }
    }
    uint32_t top = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        top = KT_MAX(top, best_scores[lane]);
    uint32_t winner = 0;
    for (size_t lane = 0; lane < LANES; lane++) {
        const uint32_t rank = best_ranks[lane] & -(uint32_t)(best_scores[lane] == top);
        winner = KT_MAX(winner, rank);
    }
    return (uint64_t)top << 32 | winner;
}

static uint64_t judge_portably(const contest *all, const padded_key *key)
{
    return judge_all(all, key);
}

#if KT_HAVE_X86
KT_TARGET_AVX2 static uint64_t judge_with_avx2(const contest *all, const padded_key *key)
{
    return judge_all(all, key);
}

KT_TARGET_AVX512 static uint64_t judge_with_avx512(const contest *all, const padded_key *key)
{
    return judge_all(all, key);
}
#endif

/* `open` has the panel being filled for each length of leftover, or NULL. */
static void enter(contest *all, panel *open[WORD], uint32_t rank)
{
    const char *identity = all->layout->members[all->layout->by_identity[rank]].identity;
    char stem[KT_PYTHON_TEXT_SIZE(KT_IDENTITY_SIZE) + WORD];
    uint32_t length = (uint32_t)kt_put_python_str(stem, kt_span_of(identity));
    stem[length++] = '-';
    memset(stem + length, 0, WORD);
    uint32_t state = 0;
    uint32_t hashed = 0;
    for (; hashed + WORD <= length; hashed += WORD)
        state = kt_murmur3_add(state, word_at(stem + hashed));

    panel *servers = open[length - hashed];
    if (servers == NULL || servers->count == LANES) {
        servers = open[length - hashed] = &all->panels[all->panel_count++];
        *servers = (panel){.leftover_length = length - hashed};
    }
    for (uint32_t lane = servers->count++; lane < LANES; lane++) {
        servers->states[lane] = state;
        servers->leftovers[lane] = word_at(stem + hashed);
        servers->stem_lengths[lane] = length;
        servers->ranks[lane] = rank;
    }
}

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    contest *all = *state = malloc(sizeof *all + (layout->count / LANES + WORD) * sizeof(panel));
    if (all == NULL)
        return kt_fail_memory(diag);
    *all = (contest){layout, KT_WIDEST(judge_portably, judge_with_avx2, judge_with_avx512), 0};
    panel *open[WORD] = {NULL};
    for (uint32_t rank = 0; rank < layout->count; rank++)
        enter(all, open, rank);
    return KETAMA_OK;
}

static uint64_t best_for(const contest *all, const char *key, size_t length)
{
    padded_key padded;
    pad_key(&padded, all, key, length);
    return all->find_best(all, &padded);
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const contest *all = state;
    return all->layout->by_identity[(uint32_t)best_for(all, key, length)];
}

typedef struct entry {
    const contest *all;
    padded_key key;
} entry;

static void offer_all(const void *context, kt_shortlist *shortlist)
{
    const entry *asked = context;
    const contest *all = asked->all;
    for (const panel *servers = all->panels; servers < all->panels + all->panel_count; servers++) {
        uint32_t scores[LANES];
        score(servers, &asked->key, scores);
        for (uint32_t lane = 0; lane < servers->count; lane++) {
            const uint32_t rank = servers->ranks[lane];
            kt_shortlist_offer(shortlist,
                               (kt_ranked){~scores[lane], ~rank, all->layout->by_identity[rank]});
        }
    }
}

/* By falling score, which is also how pymemcache passes over the servers that it finds dead. */
static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    entry asked;
    asked.all = state;
    pad_key(&asked.key, asked.all, key, length);
    kt_picks_rank(picks, offer_all, &asked);
}

static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const kt_layout *old = ((const contest *)before)->layout;
    const kt_layout *new = ((const contest *)after)->layout;
    return old->dialect == new->dialect &&kt_rendezvous_overlay(old, new, visit, context);
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    const kt_layout *layout = ((const contest *)state)->layout;
    return layout->dialect->bytes_keys + kt_digest_of_draws(layout, marks);
}

static size_t size(const void *state)
{
    const contest *all = state;
    return sizeof *all + all->panel_count * sizeof(panel) +
           all->layout->count * sizeof *all->layout->by_identity;
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const uint64_t best = best_for(state, key.start, key.length);
    kt_buffer_printf(text,
                     "murmur3 hash, with \"%s-\" put before the key, is %" PRIu64
                     ", the highest score of any server",
                     layout->members[layout->by_identity[(uint32_t)best]].identity, best >> 32);
}

const kt_algorithm kt_highest_score_algorithm = {
    .name = "highest-score",
    .summary = "pymemcache's rendezvous: even, with no needless move, and no weights",
    .options = KT_OPTION(KT_DIALECT),
    .build = build,
    .destroy = free,
    .locate = locate,
    .order = order,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
};
