#include "base/rcu.h"

#include "base/lock.h"

#include <stdlib.h>

enum { STRIPES = 32, STRIPE_BYTES = 128 };

typedef struct stripe {
    char padding[STRIPE_BYTES - sizeof(atomic_size_t)];
    atomic_size_t readers;
} stripe;

/* Editions are reused but not freed before the rcu is, so a reader may count itself into a stale
 * one, see that it is stale, and back out. */
struct kt_edition {
    void *value; /* NULL when free for reuse */
    uint64_t number;
    kt_edition *next;
    stripe stripes[STRIPES];
};

static bool has_readers(const kt_edition *edition)
{
    for (size_t i = 0; i < STRIPES; i++) {
        if (atomic_load(&edition->stripes[i].readers) != 0)
            return true;
    }
    return false;
}

static void destroy_if_unread(kt_rcu *rcu, kt_edition *edition)
{
    void *value = NULL;
    kt_lock(rcu);
    if (edition != atomic_load(&rcu->current) && !has_readers(edition)) {
        value = edition->value;
        edition->value = NULL;
    }
    kt_unlock(rcu);
    if (value != NULL)
        rcu->destroy(value);
}

static kt_edition *free_edition(kt_rcu *rcu)
{
    kt_edition *edition = rcu->editions;
    while (edition != NULL && edition->value != NULL)
        edition = edition->next;
    if (edition == NULL && (edition = calloc(1, sizeof *edition)) != NULL) {
        edition->next = rcu->editions;
        rcu->editions = edition;
    }
    return edition;
}

bool kt_rcu_publish(kt_rcu *rcu, void *value)
{
    kt_edition *replaced = NULL;
    kt_lock(rcu);
    kt_edition *edition = free_edition(rcu);
    if (edition != NULL) {
        edition->value = value;
        edition->number = rcu->published++;
        replaced = atomic_exchange(&rcu->current, edition);
    }
    kt_unlock(rcu);
    if (replaced != NULL)
        destroy_if_unread(rcu, replaced);
    return edition != NULL;
}

/* The parent's other threads do not exist in a forked child, and will never leave. */
static void forget_parents_readers(kt_rcu *rcu)
{
    kt_lock(rcu);
    if (atomic_load(&rcu->epoch) != kt_process_epoch()) {
        for (kt_edition *edition = rcu->editions; edition != NULL; edition = edition->next) {
            for (size_t i = 0; i < STRIPES; i++)
                atomic_store(&edition->stripes[i].readers, 0);
        }
        atomic_store(&rcu->epoch, kt_process_epoch());
    }
    kt_unlock(rcu);
}

kt_rcu_ref kt_rcu_enter(kt_rcu *rcu)
{
    if (atomic_load_explicit(&rcu->epoch, memory_order_acquire) != kt_process_epoch())
        forget_parents_readers(rcu);
    unsigned own = kt_thread_number() % STRIPES;
    for (;;) {
        kt_edition *edition = atomic_load(&rcu->current);
        kt_rcu_ref ref = {.edition = edition, .readers = &edition->stripes[own].readers};
        atomic_fetch_add(ref.readers, 1);
        if (edition == atomic_load(&rcu->current)) {
            ref.value = edition->value;
            return ref;
        }
        kt_rcu_leave(rcu, ref);
    }
}

void kt_rcu_leave(kt_rcu *rcu, kt_rcu_ref ref)
{
    if (kt_rcu_leave_lazily(rcu, ref))
        destroy_if_unread(rcu, ref.edition);
}

void kt_rcu_collect(kt_rcu *rcu)
{
    kt_lock(rcu);
    kt_edition *edition = rcu->editions;
    kt_unlock(rcu);
    for (; edition != NULL; edition = edition->next)
        destroy_if_unread(rcu, edition);
}

uint64_t kt_rcu_read_oldest(kt_rcu *rcu, uint64_t (*read)(const void *value))
{
    kt_lock(rcu);
    const kt_edition *oldest = atomic_load(&rcu->current);
    for (const kt_edition *edition = rcu->editions; edition != NULL; edition = edition->next) {
        if (edition->value != NULL && edition->number < oldest->number && has_readers(edition))
            oldest = edition;
    }
    uint64_t result = read(oldest->value);
    kt_unlock(rcu);
    return result;
}

void kt_rcu_clear(kt_rcu *rcu)
{
    while (rcu->editions != NULL) {
        kt_edition *edition = rcu->editions;
        rcu->editions = edition->next;
        if (edition->value != NULL)
            rcu->destroy(edition->value);
        free(edition);
    }
    atomic_store(&rcu->current, NULL);
}
