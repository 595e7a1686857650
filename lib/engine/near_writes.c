#include "engine/near_writes.h"

#include "base/lock.h"

enum { KEY_TALLIES = 1 << 16 };

/* The low half counts the writes that are under way, and the high half those that have ended. */
typedef atomic_uint_least64_t tally;
#define BEGUN UINT64_C(1)
#define ENDED (UINT64_C(1) << 32)

/* memcached's clock ticks once a second, and it flushes one tick before it is told to. */
#define FLUSH_EARLINESS (2 * KT_SECOND)
#define FLUSH_LATENESS KT_SECOND

atomic_bool kt_near_watching;

static tally writes[KEY_TALLIES];
static tally flushes;

/* A period that covers every delayed flush to come. It changes under its lock, during a flush. */
static struct {
    _Atomic kt_time start;
    _Atomic kt_time end;
} delayed;

static tally *tally_of(uint64_t key)
{
    return &writes[key % KEY_TALLIES];
}

static void end_all(tally *counts)
{
    uint32_t under_way = (uint32_t)atomic_load_explicit(counts, memory_order_relaxed);
    if (under_way > 0)
        atomic_fetch_add(counts, ENDED - under_way);
}

/* What the parent has under way will never end in a child. */
static void end_parents_writes(void)
{
    end_all(&flushes);
    for (size_t i = 0; i < KEY_TALLIES; i++)
        end_all(&writes[i]);
}

static void start_watching(void)
{
    pthread_atfork(NULL, NULL, end_parents_writes);
    atomic_store(&kt_near_watching, true);
}

void kt_near_watch_writes(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_watching);
}

uint64_t kt_near_stamp(uint64_t key)
{
    return atomic_load(tally_of(key)) + atomic_load(&flushes);
}

void kt_near_begin_write(uint64_t key)
{
    atomic_fetch_add(tally_of(key), BEGUN);
}

void kt_near_end_write(uint64_t key)
{
    atomic_fetch_add(tally_of(key), ENDED - BEGUN);
}

void kt_near_begin_flush(void)
{
    atomic_fetch_add(&flushes, BEGUN);
}

static void expect_flush(kt_time began, kt_time delay)
{
    kt_time now = kt_now();
    kt_time start = began + delay - FLUSH_EARLINESS;
    kt_lock(&delayed);
    kt_time end = atomic_load(&delayed.end);
    if (end < now || start < atomic_load(&delayed.start))
        atomic_store(&delayed.start, start);
    atomic_store(&delayed.end, KT_MAX(end, now + delay + FLUSH_LATENESS));
    kt_unlock(&delayed);
}

void kt_near_end_flush(kt_time began, kt_time delay)
{
    if (delay > 0)
        expect_flush(began, delay);
    atomic_fetch_add(&flushes, ENDED - BEGUN);
}

void kt_near_forget(uint64_t key)
{
    atomic_fetch_add(tally_of(key), ENDED);
}

void kt_near_forget_all(void)
{
    atomic_fetch_add(&flushes, ENDED);
}

kt_time kt_near_next_flush(kt_time asked)
{
    return asked < atomic_load(&delayed.end) ? atomic_load(&delayed.start) : KT_NEVER;
}
