/* What a way of placing keys provides. `state` is whatever its build function made. */
#ifndef KT_PLACEMENT_ALGORITHM_H
#define KT_PLACEMENT_ALGORITHM_H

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

typedef struct kt_algorithm {
    const char *name;
    /* `layout` outlives the state. On failure *state is NULL or fit to be destroyed. */
    ketama_status (*build)(void **state, const kt_layout *layout, ketama_diag *diag);
    void (*destroy)(void *state);
    uint32_t (*locate)(const void *state, const char *key, size_t length);
    void (*locate_many)(const void *state, const char *const *keys, const size_t *lengths,
                        size_t count, uint32_t *servers);
    /* Fills a preference list, from an order that begins with the key's owner. */
    void (*order)(const void *state, const char *key, size_t length, kt_picks *picks);
    /* What `order` walks round. NULL if it ranks the servers instead. */
    kt_circle (*circle)(const void *state);
    /* Visits runs that cover every key. Returns false, having visited none, if these two states
     * cannot be compared exactly. */
    bool (*overlay)(const void *before, const void *after, kt_run_visitor *visit, void *context);
    /* Sums up who owns what, with `marks[i]` standing for server i. Part of the fingerprint, so
     * its value never changes. */
    uint64_t (*digest)(const void *state, const uint64_t *marks);
} kt_algorithm;

/* The first is the default. */
extern const kt_algorithm *const kt_algorithms[];
extern const size_t kt_algorithm_count;

/* The one that the file asks for. */
ketama_status kt_algorithm_choose(const kt_algorithm **algorithm, const kt_config *config,
                                  ketama_diag *diag);

#endif
