/* A value that many threads read while one replaces it.
 *
 * Readers take no lock and, being counted in separate cache lines, do not slow each other down.
 * The writer does not wait for them: a replaced value is destroyed when its last reader leaves. */
#ifndef KT_BASE_CELL_H
#define KT_BASE_CELL_H

#include "base/common.h"

#include <stdatomic.h>

typedef struct kt_edition kt_edition;

/* Starts zeroed but for `destroy`. */
typedef struct kt_cell {
    void (*destroy)(void *value);
    _Atomic(kt_edition *) current;
    kt_edition *editions; /* every one made; under the cell's lock */
    uint64_t published;   /* how many values; likewise */
    atomic_uint epoch;    /* of the process whose readers are counted */
} kt_cell;

/* A reader's hold on a value. */
typedef struct kt_cell_ref {
    void *value;
    kt_edition *edition;
    atomic_size_t *readers;
} kt_cell_ref;

/* Takes over `value`, unless memory runs out. One writer at a time. */
bool kt_cell_publish(kt_cell *cell, void *value);

/* The current value, valid until kt_cell_leave(). One must have been published. */
KT_SHARED kt_cell_ref kt_cell_enter(kt_cell *cell);
KT_SHARED void kt_cell_leave(kt_cell *cell, kt_cell_ref ref);

/* Lets so many more copies of `ref` leave. */
static inline void kt_cell_share(kt_cell_ref ref, size_t more)
{
    atomic_fetch_add(ref.readers, more);
}

/* Leaves without destroying anything. Returns true if the value has been replaced; then
 * kt_cell_collect() must follow, on any thread. */
static inline bool kt_cell_leave_lazily(kt_cell *cell, kt_cell_ref ref)
{
    atomic_fetch_sub(ref.readers, 1);
    return ref.edition != atomic_load(&cell->current);
}

KT_SHARED void kt_cell_collect(kt_cell *cell);

/* Applies `read`, under the cell's lock, to the oldest value that is current or has a reader. */
KT_SHARED uint64_t kt_cell_read_oldest(kt_cell *cell, uint64_t (*read)(const void *value));

/* Destroys every value. No reader may be left. */
void kt_cell_clear(kt_cell *cell);

#endif
