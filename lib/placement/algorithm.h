/* What a way of placing keys provides. `state` is whatever its build function made. */
#ifndef KT_PLACEMENT_ALGORITHM_H
#define KT_PLACEMENT_ALGORITHM_H

#include "base/buffer.h"
#include "placement/picks.h"

/* Keys that one pool gives to `from` and another to `to`: `share` of all keys, beginning `start`
 * of the way round. */
typedef struct kt_run {
    double start;
    double share;
    uint32_t from;
    uint32_t to;
} kt_run;

typedef void kt_run_visitor(void *context, const kt_run *run);

/* An overlay that works pair by pair declines beyond so many runs, where a sample is quicker. */
enum { KT_RUN_LIMIT = 1 << 22 };

typedef enum kt_change_rating {
    KT_CHANGE_FINE,
    KT_CHANGE_COSTLY, /* it moves far more keys than one would think */
    KT_CHANGE_UNSOUND /* the algorithm is not meant for it, so an edit should refuse */
} kt_change_rating;

/* Text is one line, without a capital, a full stop or a line end. It may quote the pool file. */
typedef struct kt_algorithm {
    const char *name;
    const char *summary;
    const char *caveat; /* what to know before changing any such pool, or NULL */
    bool weighted;      /* else unequal weights are refused */
    bool takes_zero;    /* as the weight of a server that owns nothing; a dialect says for itself */
    unsigned options;   /* KT_OPTION() of each directive that it takes; a dialect brings more */
    kt_hash_id default_hash; /* if it takes `#: hash` */

    /* `layout` outlives the state. On failure *state is NULL or fit to be destroyed. */
    ketama_status (*build)(void **state, const kt_layout *layout, ketama_diag *diag);
    void (*destroy)(void *state);
    uint32_t (*locate)(const void *state, const char *key, size_t length);
    /* NULL where a batch is no faster than a loop. */
    void (*locate_many)(const void *state, const char *const *keys, const size_t *lengths,
                        size_t count, uint32_t *servers);
    /* Fills a preference list, from an order that begins with the key's owner. It is not full. */
    void (*order)(const void *state, const char *key, size_t length, kt_picks *picks);
    /* What `order` walks round. NULL if it ranks the servers instead. */
    kt_circle (*circle)(const void *state);
    /* Visits runs that cover every key. Returns false, having visited none, if these two states
     * cannot be compared exactly. */
    bool (*overlay)(const void *before, const void *after, kt_run_visitor *visit, void *context);
    /* Sums up who owns what, with `marks[i]` standing for server i. Part of the fingerprint, so
     * its value never changes. */
    uint64_t (*digest)(const void *state, const uint64_t *marks);

    /* "choice/describe.h" offers these four for a pool. The last two may be NULL. */
    size_t (*size)(const void *state);
    void (*explain)(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text);
    bool (*warn)(const void *state, const kt_layout *layout, kt_buffer *text);
    kt_change_rating (*judge)(const kt_layout *before, const kt_layout *after, kt_buffer *text);
} kt_algorithm;

static inline bool kt_layout_has_dialect(const kt_layout *layout)
{
    return (layout->algorithm->options & KT_OPTION(KT_DIALECT)) != 0;
}

/* NULL if the algorithm takes none. */
static inline const kt_dialect *kt_layout_dialect(const kt_layout *layout)
{
    return kt_layout_has_dialect(layout) ? layout->dialect : NULL;
}

/* What places the keys, as the file names it: a dialect that has no ring, or else the algorithm. */
static inline const char *kt_layout_method(const kt_layout *layout)
{
    return kt_dialect_has_ring(layout->dialect) ? layout->algorithm->name : layout->dialect->name;
}

extern const kt_algorithm kt_rendezvous_algorithm;
extern const kt_algorithm kt_jump_algorithm;
extern const kt_algorithm kt_maglev_algorithm;
extern const kt_algorithm kt_multi_probe_algorithm;
extern const kt_algorithm kt_modulo_algorithm;

/* These two come only with a dialect. */
extern const kt_algorithm kt_buckets_algorithm;
extern const kt_algorithm kt_highest_score_algorithm;

/* For an overlay whose keys have no place on a circle: lays its runs end to end. */
typedef struct kt_run_layer {
    kt_run_visitor *visit;
    void *context;
    double laid;
} kt_run_layer;

static inline void kt_lay_run(kt_run_layer *layer, uint32_t from, uint32_t to, double share)
{
    if (share > 0)
        layer->visit(layer->context, &(kt_run){layer->laid, share, from, to});
    layer->laid += share;
}

/* The run of the keys whose hashes are from `first` to just before `end`. */
static inline kt_run kt_run_of_arc(uint64_t first, uint64_t end, uint32_t from, uint32_t to)
{
    return (kt_run){(double)first / KT_ALL_HASHES, (double)(end - first) / KT_ALL_HASHES, from, to};
}

static inline kt_circle kt_circle_of_ring(const kt_ring *ring)
{
    return (kt_circle){ring->owners, ring->count};
}

/* A digest for an algorithm that goes by the order of the file. */
static inline uint64_t kt_digest_in_order(const uint64_t *marks, uint32_t count)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < count; i++)
        sum += kt_mix(marks[i] + i);
    return sum;
}

#endif
