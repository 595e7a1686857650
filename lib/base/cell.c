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
    uint64_t number;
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
        edition->number = cell->published++;
        replaced = atomic_exchange(&cell->current, edition);
    }
    kt_unlock(cell);
    if (replaced != NULL)
        destroy_if_unread(cell, replaced);
    return edition != NULL;
}

/* The parent's other threads do not exist in a forked child, and will never leave. */
static void forget_parents_readers(kt_cell *cell)
{
    kt_lock(cell);
    if (atomic_load(&cell->epoch) != kt_process_epoch()) {
        for (kt_edition *edition = cell->editions; edition != NULL; edition = edition->next) {
            for (size_t i = 0; i < STRIPES; i++)
                atomic_store(&edition->stripes[i].readers, 0);
        }
        atomic_store(&cell->epoch, kt_process_epoch());
    }
    kt_unlock(cell);
}

kt_cell_ref kt_cell_enter(kt_cell *cell)
{
    if (atomic_load_explicit(&cell->epoch, memory_order_acquire) != kt_process_epoch())
        forget_parents_readers(cell);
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
    if (kt_cell_leave_lazily(cell, ref))
        destroy_if_unread(cell, ref.edition);
}

void kt_cell_collect(kt_cell *cell)
{
    kt_lock(cell);
    kt_edition *edition = cell->editions;
    kt_unlock(cell);
    for (; edition != NULL; edition = edition->next)
        destroy_if_unread(cell, edition);
}

uint64_t kt_cell_read_oldest(kt_cell *cell, uint64_t (*read)(const void *value))
{
    kt_lock(cell);
    const kt_edition *oldest = atomic_load(&cell->current);
    for (const kt_edition *edition = cell->editions; edition != NULL; edition = edition->next) {
        if (edition->value != NULL && edition->number < oldest->number && has_readers(edition))
            oldest = edition;
    }
    uint64_t result = read(oldest->value);
    kt_unlock(cell);
    return result;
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
