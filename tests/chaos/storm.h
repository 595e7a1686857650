/* The threads that use one pool, each by some way in, and the judging of their results. Every value
 * carries its key and a version. */
#ifndef TEST_CHAOS_STORM_H
#define TEST_CHAOS_STORM_H

#include "support/clients.h"
#include "support/pools.h"

#include <pthread.h>
#include <stdatomic.h>

enum { THREADS = 12, KEYS = 32 * THREADS, BATCH = 16, VALUE_SIZE = 64 };

#define TIMEOUT (60 * KT_MILLISECOND)

/* How long the proxy's clients wait, so that the deadline under test is the proxy's own. */
#define PROXY_PATIENCE (20 * KT_SECOND)

/* Between a thread's calls. */
#define PAUSE (200 * KT_MICROSECOND)

/* A get_or_load is several commands, and may follow another caller's before its own. So may a get
 * that waits for a lease. */
#define LOAD_TIME (10 * TIMEOUT)

/* Seconds. So short that loaded values fall due for a refresh. */
enum { LOAD_TTL = 2 };

typedef struct tally {
    atomic_ulong calls, hits, misses, errors, foreign, stale, late;
    _Atomic kt_time slowest;
} tally;

typedef struct storm {
    ketama_client *client;
    const char *path; /* of the pool file, absolute */
    const test_server *proxy;
    ketama_client *client_of_proxy; /* has the proxy as its one server */
    bool never_stale;
    bool has_leases;
    bool uses_client[THREADS]; /* by thread; the rest are other clients, as other processes are */
    atomic_bool stop;
    /* Time up to this does not count against a blocking call. It may be KT_NEVER. */
    _Atomic kt_time excused_until;
    test_key keys[KEYS];
    atomic_size_t last_written;
    atomic_ulong database[KEYS];     /* the version of the last write or delete that began */
    atomic_ulong acknowledged[KEYS]; /* the version of the last write or delete that succeeded */
} storm;

/* Thread t alone writes the keys whose number is t modulo THREADS. All read all. */
typedef struct caller {
    pthread_t thread;
    storm *shared;
    tally *counts;
    size_t number;
    uint64_t seed;
    unsigned long version;
    bool binary;           /* a libmemcached handle's protocol */
    ketama_client *client; /* for blocking calls */
} caller;

/* The ways in. Each takes a caller, and runs until the storm stops. */
void *call_client(void *context);
void *call_async_handle(void *context);
void *call_stand_in(void *context);
void *call_attached_handle(void *context);
void *call_proxy_by_libmemcached(void *context);
void *call_proxy_by_client(void *context);

size_t any_key(caller *self);
size_t own_key(caller *self);

/* Neighbouring keys to read, each with the least version that is not stale. */
typedef struct batch {
    size_t numbers[BATCH];
    const char *keys[BATCH];
    size_t lengths[BATCH];
    unsigned long least[BATCH];
} batch;

batch any_batch(caller *self);

bool should_load(caller *self);
size_t key_to_load(caller *self);

/* Puts the caller's present version of the key in the database, and spells it. Returns its length.
 */
size_t next_value(const caller *self, size_t key, char value[VALUE_SIZE]);

/* Spells the database's version of the key. Returns its length. */
size_t load_value(const storm *shared, size_t key, char value[VALUE_SIZE]);

/* Mostly success. */
ketama_status outcome_of_load(caller *self);

unsigned long version_of(const ketama_item *item);

/* `least`, or 0 for a value that is straight from a loader if another client writes the key. While
 * the cache is down, callers share a load without knowing of such writes: see docs/guarantees.md.
 */
unsigned long least_for_load(const storm *shared, size_t key, unsigned long least,
                             const ketama_item *item);

/* A version below `least` is stale. */
void judge_read(const caller *self, size_t key, unsigned long least, ketama_status status,
                const ketama_item *item);
void judge_write(const caller *self, size_t key, unsigned long version, ketama_status status,
                 bool deleting);

/* Counts a call that has just ended. */
void judge_time(const caller *self, kt_time started, bool may_wait_for_a_load);

#endif
