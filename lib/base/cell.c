#include "base/cell.h"

#include "base/lock.h"

#include <stdlib.h>

enum { STRIPES = 32, STRIPE_BYTES = 128 };

typedef struct stripe {
    char padding[STRIPE_BYTES - sizeof(atomic_size_t)];
    atomic_size_t readers;
} stripe;

/* Editions are reused but not freed before the cell is, so a reader may count itself into a stale
 * one, see that it is stale, and back out. */
struct kt_edition {
    void *value; /* NULL when free for reuse */
    kt_edition *next;
    stripe stripes[STRIPES];
};

static unsigned own_stripe(void)
{
    static atomic_uint threads_seen;
    static _Thread_local unsigned thread_number;
    if (thread_number == 0)
        thread_number = atomic_fetch_add(&threads_seen, 1) + 1;
    return thread_number % STRIPES;
}

static bool has_readers(const kt_edition *edition)
{
    for (size_t i = 0; i < STRIPES; i++) {
        if (atomic_load(&edition->stripes[i].readers) != 0)
            return true;
    }
    return false;
}

static void destroy_if_unread(kt_cell *cell, kt_edition *edition)
{
    void *value = NULL;
    kt_lock(cell);
    if (edition != atomic_load(&cell->current) && !has_readers(edition)) {
        value = edition->value;
        edition->value = NULL;
    }
    kt_unlock(cell);
    if (value != NULL)
        cell->destroy(value);
}

static kt_edition *free_edition(kt_cell *cell)
{
    kt_edition *edition = cell->editions;
    while (edition != NULL && edition->value != NULL)
        edition = edition->next;
    if (edition == NULL && (edition = calloc(1, sizeof *edition)) != NULL) {
        edition->next = cell->editions;
        cell->editions = edition;
    }
    return edition;
}

bool kt_cell_publish(kt_cell *cell, void *value)
{
    kt_edition *replaced = NULL;
    kt_lock(cell);
    kt_edition *edition = free_edition(cell);
    if (edition != NULL) {
        edition->value = value;
        replaced = atomic_exchange(&cell->current, edition);
    }
    kt_unlock(cell);
    if (replaced != NULL)
        destroy_if_unread(cell, replaced);
    return edition != NULL;
}

kt_cell_ref kt_cell_enter(kt_cell *cell)
{
    unsigned own = own_stripe();
    for (;;) {
        kt_edition *edition = atomic_load(&cell->current);
        kt_cell_ref ref = {.edition = edition, .readers = &edition->stripes[own].readers};
        atomic_fetch_add(ref.readers, 1);
        if (edition == atomic_load(&cell->current)) {
            ref.value = edition->value;
            return ref;
        }
        kt_cell_leave(cell, ref);
    }
}

void kt_cell_leave(kt_cell *cell, kt_cell_ref ref)
{
    atomic_fetch_sub(ref.readers, 1);
    if (ref.edition != atomic_load(&cell->current))
        destroy_if_unread(cell, ref.edition);
}

void kt_cell_clear(kt_cell *cell)
{
    while (cell->editions != NULL) {
        kt_edition *edition = cell->editions;
        cell->editions = edition->next;
        if (edition->value != NULL)
            cell->destroy(edition->value);
        free(edition);
    }
    atomic_store(&cell->current, NULL);
}
