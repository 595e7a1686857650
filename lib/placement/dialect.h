/* How other clients place keys, as data. docs/dialects.md gives the rules in words. */
#ifndef KT_PLACEMENT_DIALECT_H
#define KT_PLACEMENT_DIALECT_H

#include "config/config.h"
#include "placement/identity.h"
#include "placement/key_number.h"
#include "placement/ring.h"

/* A pool's total weight T and server count n: what a pin freezes. */
typedef struct kt_totals {
    uint64_t weight;
    uint32_t servers;
} kt_totals;

/* How labels become points. A label is a server's identity, a separator and a counter. */
typedef enum kt_point_scheme {
    KT_POINTS_MD5_X4,   /* four points from each label's MD5 */
    KT_POINTS_KEY_HASH, /* one, by the pool's key hash */
    KT_POINTS_SHA1,     /* one, by SHA-1 */
    KT_POINTS_CRC_CHAIN /* no labels: each point is the CRC of the identity and the point before */
} kt_point_scheme;

/* Who gets a point that two servers share, and who comes first in a list of buckets. */
typedef enum kt_tie_rule {
    KT_TIE_FIRST_LISTED,
    KT_TIE_LAST_LISTED,
    KT_TIE_SHORTEST_NAME
} kt_tie_rule;

typedef enum kt_zero_weight {
    KT_ZERO_REFUSED,
    KT_ZERO_IS_ONE,
    KT_ZERO_OWNS_NOTHING
} kt_zero_weight;

/* All that a server's number of labels depends on. */
typedef struct kt_count_inputs {
    double weight;
    bool weight_written;
    kt_totals totals;
    uint32_t points; /* `#: points` */
} kt_count_inputs;

/* Labels and points apply to a ring alone. */
typedef enum kt_mechanism { KT_BY_RING, KT_BY_BUCKETS, KT_BY_HIGHEST_SCORE } kt_mechanism;

typedef struct kt_dialect {
    const char *name;
    const kt_identity_style *identity;
    /* Not yet rounded down, and under a pin not bounded. */
    double (*count_labels)(const kt_count_inputs *inputs);
    kt_mechanism mechanism;
    kt_point_scheme scheme;
    kt_hash_id key_hash;
    /* KT_OPTION() of each that `#: hash` may name; 0 for any that suits labels too. */
    unsigned hashes;
    kt_narrowing narrowing;
    kt_search_rule search;
    kt_tie_rule tie;
    kt_zero_weight zero_weight;
    unsigned options; /* KT_OPTION() of each directive that it takes */
    char separator;
    bool plain_when_unweighted; /* while T equals n: KT_POINTS_KEY_HASH, 100 labels per weight */
    bool absolute_weights;      /* not shares, so they need no pin */
    bool decimal_weights;
    bool narrows_own_hash_only; /* one that `#: hash` names is taken as it comes */
    bool bytes_keys;            /* Python hashes each key as a `bytes`, not as a `str` */
    bool hashes_namespace;      /* the default of `#: namespace-hashed` */
} kt_dialect;

#define KT_OPTION(directive_id) (1U << (directive_id))

/* The first is the default. */
extern const kt_dialect kt_dialects[];
extern const size_t kt_dialect_count;

/* NULL if there is none. */
const kt_dialect *kt_dialect_named(const char *name);

/* A value of `#: label`: another way in which a dialect's client makes labels. */
typedef struct kt_label_style {
    const char *dialect;
    const char *name;
    const kt_identity_style *identity;
    size_t limit; /* only so many bytes of a label are hashed */
} kt_label_style;

enum { KT_LABEL_STYLE_COUNT = 4, KT_NUTCRACKER_LABEL_LIMIT = 272 };

extern const kt_label_style kt_label_styles[KT_LABEL_STYLE_COUNT];

/* Of any dialect, or NULL. */
const kt_label_style *kt_label_style_named(const char *name);

static inline bool kt_dialect_has_ring(const kt_dialect *dialect)
{
    return dialect->mechanism == KT_BY_RING;
}

kt_point_scheme kt_dialect_scheme(const kt_dialect *dialect, kt_totals totals);

/* Rounded down, and capped at UINT32_MAX. */
uint32_t kt_dialect_labels(const kt_dialect *dialect, const kt_count_inputs *inputs);

static inline uint32_t kt_points_per_label(kt_point_scheme scheme)
{
    return scheme == KT_POINTS_MD5_X4 ? 4 : 1;
}

#endif
