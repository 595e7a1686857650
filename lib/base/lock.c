#include "base/lock.h"

#include <stdalign.h>

enum { LOCK_COUNT = 32 };

typedef struct lock {
    alignas(64) pthread_mutex_t mutex;
} lock;

static lock locks[LOCK_COUNT];
static pthread_rwlock_t fork_bar;
static pthread_once_t set_up_once = PTHREAD_ONCE_INIT;
static atomic_uint epoch;

/* A waiting fork() goes first, or busy threads could keep it out for ever. */
static void make_fork_bar(void)
{
    pthread_rwlockattr_t fair;
    pthread_rwlockattr_init(&fair);
#ifdef __GLIBC__
    pthread_rwlockattr_setkind_np(&fair, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
#endif
    pthread_rwlock_init(&fork_bar, &fair);
    pthread_rwlockattr_destroy(&fair);
}

static void prepare_fork(void)
{
    for (size_t i = 0; i < LOCK_COUNT; i++)
        pthread_mutex_lock(&locks[i].mutex);
    pthread_rwlock_wrlock(&fork_bar);
}

static void unlock_all(void)
{
    for (size_t i = 0; i < LOCK_COUNT; i++)
        pthread_mutex_unlock(&locks[i].mutex);
}

static void resume_parent(void)
{
    pthread_rwlock_unlock(&fork_bar);
    unlock_all();
}

static void start_child(void)
{
    make_fork_bar(); /* the threads that waited at the old one do not exist here */
    atomic_fetch_add(&epoch, 1);
    unlock_all();
}

static void set_up(void)
{
    for (size_t i = 0; i < LOCK_COUNT; i++)
        pthread_mutex_init(&locks[i].mutex, NULL);
    make_fork_bar();
    pthread_atfork(prepare_fork, resume_parent, start_child);
    atomic_store(&epoch, 1);
}

unsigned kt_process_epoch(void)
{
    if (atomic_load_explicit(&epoch, memory_order_acquire) == 0)
        pthread_once(&set_up_once, set_up);
    return atomic_load_explicit(&epoch, memory_order_relaxed);
}

static lock *lock_of(const void *object)
{
    kt_process_epoch();
    return &locks[kt_mix((uintptr_t)object) % LOCK_COUNT];
}

void kt_lock(const void *object)
{
    pthread_mutex_lock(&lock_of(object)->mutex);
}

void kt_unlock(const void *object)
{
    pthread_mutex_unlock(&lock_of(object)->mutex);
}

void kt_hold_forks(void)
{
    kt_process_epoch();
    pthread_rwlock_rdlock(&fork_bar);
}

void kt_allow_forks(void)
{
    pthread_rwlock_unlock(&fork_bar);
}

bool kt_try_lock_take(kt_try_lock *try_lock)
{
    unsigned now = kt_process_epoch();
    return atomic_exchange(try_lock, now) != now;
}
