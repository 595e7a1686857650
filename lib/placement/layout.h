/* A pool file's placement directives, judged, and its servers as the algorithm sees them. In a
 * file with cells, those take the place of servers. */
#ifndef KT_PLACEMENT_LAYOUT_H
#define KT_PLACEMENT_LAYOUT_H

#include "base/buffer.h"
#include "config/name_table.h"
#include "placement/dialect.h"
#include "placement/prefixes.h"

struct kt_algorithm;

typedef struct kt_member {
    char *identity;
    double weight;
    uint32_t rank; /* its place in `by_identity` */
} kt_member;

typedef struct kt_layout {
    const kt_config *config; /* must outlive the layout */
    const struct kt_algorithm *algorithm;
    const kt_dialect *dialect; /* the default, and of no account, if the algorithm takes none */
    const kt_identity_style *identity_style;
    size_t label_limit; /* only so many bytes of a label are hashed */
    const kt_hash *key_hash;
    kt_narrowing narrowing;
    char tag[3];     /* the two characters of `#: hash-tag`, or empty */
    bool trims_keys; /* it has a tag or an unhashed prefix */
    uint32_t points;
    bool pinned;
    kt_totals listed;      /* of the servers in the file */
    kt_totals totals;      /* in force: the pin, or else `listed` */
    double weight_sum;     /* listed.weight, with any decimals */
    kt_member *members;    /* in file order */
    uint32_t *by_identity; /* the servers in strcmp() order; NULL on a dialect's ring */
    uint32_t count;
    kt_prefixes unhashed;
} kt_layout;

void kt_layout_clear(kt_layout *layout);

static inline kt_numbering kt_layout_numbering(const kt_layout *layout)
{
    return (kt_numbering){layout->key_hash, layout->narrowing};
}

/* The server of that identity, or KT_NO_SERVER. It needs `by_identity`. */
uint32_t kt_layout_find(const kt_layout *layout, const char *identity);

/* The servers in the order of the dialect's tie rule, for the caller to free. NULL without memory.
 */
uint32_t *kt_layout_precedence(const kt_layout *layout);

/* For an algorithm that goes by the order of the file: true if a server is in both at different
 * places. Then it writes a line about the first such. */
bool kt_layout_reordered(const kt_layout *before, const kt_layout *after, kt_buffer *text);

/* The labels and the points that a ring gives a server. */
uint32_t kt_layout_labels(const kt_layout *layout, uint32_t server);
uint64_t kt_layout_points(const kt_layout *layout, uint32_t server);

/* In a pool with a hash tag: the key's tag, or all of a key that has none. */
static inline kt_span kt_layout_tagged_part(const kt_layout *layout, kt_span key)
{
    kt_span ignored;
    kt_span opened;
    kt_span inside;
    bool tagged = kt_span_split(key, layout->tag[0], &ignored, &opened) &&
                  kt_span_split(opened, layout->tag[1], &inside, &ignored) && inside.length > 0;
    return tagged ? inside : key;
}

/* The part of a key that is hashed, in a pool that trims keys: a tag counts only after the prefix.
 */
kt_span kt_layout_trim(const kt_layout *layout, kt_span key);

/* The same in any pool. */
static inline kt_span kt_layout_hashed_part(const kt_layout *layout, kt_span key)
{
    return layout->trims_keys ? kt_layout_trim(layout, key) : key;
}

#endif
