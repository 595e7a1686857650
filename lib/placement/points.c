#include "placement/points.h"

#include "hash/md5.h"

typedef struct labeller {
    const kt_layout *layout;
    uint32_t server;
    uint32_t labels;
    size_t stem_length;
    char text[KT_IDENTITY_SIZE + KT_DECIMAL_SIZE];
} labeller;

/* Puts `number` after the stem in `label`, and returns how many bytes are hashed. */
static size_t end_label(const labeller *maker, char *label, uint32_t number)
{
    size_t length = maker->stem_length + kt_put_decimal(label + maker->stem_length, number);
    return KT_MIN(length, maker->layout->label_limit);
}

/* Leaves label `number` in `text` and returns its length. */
static size_t spell_label(labeller *maker, uint32_t number)
{
    return end_label(maker, maker->text, number);
}

enum { BATCH_LABELS = 64, BATCH_BYTES = 4096 };

typedef struct label_batch {
    const char *labels[BATCH_LABELS];
    size_t lengths[BATCH_LABELS];
    char text[BATCH_BYTES];
} label_batch;

_Static_assert(BATCH_BYTES >= KT_IDENTITY_SIZE + KT_DECIMAL_SIZE, "any label fits a batch");

/* Spells as many labels as fit, from number `first` on, and returns how many. */
static uint32_t spell_batch(const labeller *maker, uint32_t first, label_batch *batch)
{
    const size_t stem_length = maker->stem_length;
    const size_t room = stem_length + KT_DECIMAL_SIZE;
    const uint32_t fitting = (uint32_t)KT_MIN(BATCH_BYTES / room, BATCH_LABELS);
    const uint32_t count = KT_MIN(maker->labels - first, fitting);
    for (uint32_t i = 0; i < count; i++) {
        char *label = memcpy(batch->text + i * room, maker->text, stem_length);
        batch->labels[i] = label;
        batch->lengths[i] = end_label(maker, label, first + i);
    }
    return count;
}

static bool make_md5_x4(labeller *maker, kt_point *points)
{
    for (uint32_t done = 0; done < maker->labels;) {
        label_batch batch;
        uint32_t digests[BATCH_LABELS * KT_MD5_WORDS];
        uint32_t count = spell_batch(maker, done, &batch);
        kt_md5_many(batch.labels, batch.lengths, count, digests);
        for (uint32_t i = 0; i < count * KT_MD5_WORDS; i++)
            *points++ = (kt_point){digests[i], maker->server};
        done += count;
    }
    return true;
}

static bool make_by_key_hash(labeller *maker, kt_point *points)
{
    const kt_hash *hash = maker->layout->key_hash;
    hash = hash->for_labels != NULL ? hash->for_labels : hash;
    for (uint32_t label = 0; label < maker->labels; label++) {
        uint32_t value = hash->one(maker->text, spell_label(maker, label));
        points[label] = (kt_point){value, maker->server};
    }
    return true;
}

static bool make_sha1(labeller *maker, kt_point *points)
{
    for (uint32_t label = 0; label < maker->labels; label++) {
        points[label].owner = maker->server;
        if (!kt_sha1_prefix(maker->text, spell_label(maker, label), &points[label].value))
            return false;
    }
    return true;
}

/* The chain starts from the host, a NUL and the port, which a socket or a plain name lacks. */
static uint32_t chain_seed(const char *identity)
{
    const char *colon = identity[0] != '/' ? strrchr(identity, ':') : NULL;
    if (colon == NULL || colon[1 + strspn(colon + 1, "0123456789")] != '\0')
        return kt_crc32(0, identity, strlen(identity) + 1);
    uint32_t crc = kt_crc32(kt_crc32(0, identity, (size_t)(colon - identity)), "", 1);
    return kt_crc32(crc, colon + 1, strlen(colon + 1));
}

static bool make_crc_chain(labeller *maker, kt_point *points)
{
    uint32_t seed = chain_seed(maker->layout->members[maker->server].identity);
    uint32_t value = 0;
    for (uint32_t i = 0; i < maker->labels; i++) {
        const uint8_t previous[] = {(uint8_t)value, (uint8_t)(value >> 8), (uint8_t)(value >> 16),
                                    (uint8_t)(value >> 24)};
        value = kt_crc32(seed, previous, sizeof previous);
        points[i] = (kt_point){value, maker->server};
    }
    return true;
}

static bool (*const schemes[])(labeller *maker, kt_point *points) = {
    [KT_POINTS_MD5_X4] = make_md5_x4,
    [KT_POINTS_KEY_HASH] = make_by_key_hash,
    [KT_POINTS_SHA1] = make_sha1,
    [KT_POINTS_CRC_CHAIN] = make_crc_chain,
};

bool kt_make_points(const kt_layout *layout, uint32_t server, kt_point *points)
{
    labeller maker = {
        .layout = layout, .server = server, .labels = kt_layout_labels(layout, server)};
    char *end = stpcpy(maker.text, layout->members[server].identity);
    *end++ = layout->dialect->separator;
    maker.stem_length = (size_t)(end - maker.text);
    return schemes[kt_dialect_scheme(layout->dialect, layout->totals)](&maker, points);
}
