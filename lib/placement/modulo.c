/* libmemcached's default distribution: the key's hash, modulo the number of servers, is a place in
 * the file. It is here so that such a pool can be handed off to a better algorithm. */
#include "placement/algorithm.h"

#include "base/diag.h"
#include "placement/remainders.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct modulus {
    const kt_hash *key_hash;
    uint32_t count;
} modulus;

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    modulus *divisor = *state = malloc(sizeof *divisor);
    if (divisor == NULL)
        return kt_fail_memory(diag);
    *divisor = (modulus){layout->key_hash, layout->count};
    return KETAMA_OK;
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const modulus *divisor = state;
    return divisor->key_hash->one(key, length) % divisor->count;
}

static void locate_many(const void *state, const char *const *keys, const size_t *lengths,
                        size_t count, uint32_t *servers)
{
    const modulus divisor = *(const modulus *)state;
    kt_hash_many(divisor.key_hash, keys, lengths, count, servers);
    for (size_t i = 0; i < count; i++)
        servers[i] %= divisor.count;
}

typedef struct entry {
    uint32_t count;
    uint32_t hash;
} entry;

/* The owner; then the heir, who would own the key without it; then the others, shuffled. */
static void offer_all(const void *context, kt_shortlist *shortlist)
{
    const entry key = *(const entry *)context;
    const uint32_t owner = key.hash % key.count;
    uint32_t heir = key.hash % KT_MAX(key.count - 1, 1);
    heir += heir >= owner;
    uint64_t seed = key.hash;
    for (uint32_t server = 0; server < key.count; server++) {
        uint64_t shuffled = 2 + kt_random(&seed) / 2;
        uint64_t rank = server == owner ? 0 : server == heir ? 1 : shuffled;
        kt_shortlist_offer(shortlist, (kt_ranked){rank, server, server});
    }
}

static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    const modulus *divisor = state;
    kt_picks_rank(picks, offer_all, &(entry){divisor->count, divisor->key_hash->one(key, length)});
}

static kt_remainders remainders_of(const modulus *divisor)
{
    return (kt_remainders){.numbering = {.hash = divisor->key_hash}, .divisor = divisor->count};
}

static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const kt_remainders old = remainders_of(before);
    const kt_remainders new = remainders_of(after);
    return kt_remainders_overlay(&old, &new, visit, context);
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    const modulus *divisor = state;
    return kt_numbering_digest(remainders_of(divisor).numbering,
                               kt_digest_in_order(marks, divisor->count));
}

static size_t size(const void *state)
{
    return sizeof *(const modulus *)state;
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    (void)layout;
    const kt_remainders remainders = remainders_of(state);
    const uint32_t server = kt_remainders_explain(&remainders, key, text);
    kt_buffer_printf(text, ", which picks server %" PRIu32 " in file order", server + 1);
}

static kt_change_rating judge(const kt_layout *before, const kt_layout *after, kt_buffer *text)
{
    if (before->count == after->count)
        return kt_layout_reordered(before, after, text) ? KT_CHANGE_COSTLY : KT_CHANGE_FINE;
    kt_buffer_printf(text, "%s", kt_modulo_algorithm.caveat);
    return KT_CHANGE_COSTLY;
}

const kt_algorithm kt_modulo_algorithm = {
    .name = "modulo",
    .summary = "libmemcached's default: even, but a change moves most keys",
    .caveat = "with modulo, adding or removing a server moves half of the keys or more",
    .options = KT_OPTION(KT_HASH_TAG) | KT_OPTION(KT_HASH),
    .default_hash = KT_HASH_ONE_AT_A_TIME,
    .build = build,
    .destroy = free,
    .locate = locate,
    .locate_many = locate_many,
    .order = order,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
    .judge = judge,
};
