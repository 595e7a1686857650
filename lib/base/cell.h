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

/* Destroys every value. No reader may be left. */
void kt_cell_clear(kt_cell *cell);

#endif
