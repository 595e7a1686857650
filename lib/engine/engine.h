/* The scheduler under every command. An engine belongs to one thread: a blocking call makes one on
 * its stack and runs it until all is done, and an async handle keeps one and runs it in slices.
 *
 * Work is made of jobs. A job sends requests (send.h) or starts other jobs, and resumes when the
 * last of them has settled, whatever other jobs still wait for. */
#ifndef KT_ENGINE_ENGINE_H
#define KT_ENGINE_ENGINE_H

#include "connection/node.h"
#include "engine/arena.h"
#include "engine/event.h"

#include <signal.h>

typedef struct kt_engine kt_engine;

/* Starts zeroed. */
typedef struct kt_job {
    void (*resume)(kt_engine *engine, struct kt_job *job); /* may be NULL */
    struct kt_job *next_ready;
    unsigned outstanding;
    bool is_ready;
    bool impatient; /* it has less time than the pool allows, so its timeouts blame no server */
} kt_job;

/* A descriptor that the engine waits for. Starts zeroed but for the functions. */
typedef struct kt_watch {
    kt_event listing;
    int descriptor;
    short events; /* of poll(); 0 while it is not watched */
    void (*ready)(struct kt_watch *watch, short events);
    /* If not NULL, it may be called in place of a poll() for this watch alone. It waits a little,
     * and returns true if that was enough. */
    bool (*wait)(struct kt_watch *watch);
} kt_watch;

enum { KT_FIRST_LINK_BUCKETS = 16 };

/* It must not move. */
struct kt_engine {
    kt_time now;     /* as of the last wait */
    size_t pending;  /* requests, and jobs that wait for another thread */
    kt_arena *arena; /* NULL for an async handle, which gives memory back as it goes */
    int epoll;       /* an async handle's, or -1 */
    unsigned epoch;  /* of an async handle's process, or 0 */
    kt_waker waker;

    kt_job *first_ready, *last_ready;
    kt_event_list turns; /* to fire once the ready jobs have run, and so made all their requests */
    kt_event_list sleepers; /* to become turns when the waker is woken */
    kt_event_list timers;
    kt_event_list expired;
    kt_time next_timer; /* none is earlier */
    kt_event_list watches;
    struct kt_kept_reason *reasons;

    /* For link.h. */
    struct kt_link **links; /* buckets, by node */
    size_t bucket_count;
    size_t link_count;
    struct kt_link *first_buckets[KT_FIRST_LINK_BUCKETS];
    size_t borrowed_connections; /* that their links will give up once they are idle */
    size_t helpers;
    size_t silent_requests, silent_bytes; /* the most that a silent server is given; 0 for any */
    bool never_retries;                   /* a down server, since a prober does */
    kt_event_list descriptor_line;
    kt_event_list helper_line;
    bool blocks_signals;
    sigset_t former_signals;

    struct kt_inquiry *inquiries; /* for inquiry.h */

    /* For recovery.h. */
    struct kt_attempt *unnoted;
    kt_event noting;
};

/* `arena` is NULL for an async handle. */
void kt_engine_init(kt_engine *engine, kt_arena *arena);

static inline bool kt_engine_is_async(const kt_engine *engine)
{
    return engine->arena == NULL;
}

/* True in a forked child, which a callback may become. The engine then does no more. */
static inline bool kt_engine_is_inherited(const kt_engine *engine)
{
    return engine->epoch != 0 && engine->epoch != kt_process_epoch();
}

/* Zeroed memory, or NULL. */
void *kt_engine_allocate(kt_engine *engine, size_t size);
void kt_engine_free(kt_engine *engine, void *memory);

/* A copy of a reply's reason, or NULL. It lasts as long as the arena, or else until
 * kt_engine_forget_reasons(). */
const char *kt_engine_keep_reason(kt_engine *engine, const char *reason);
void kt_engine_forget_reasons(kt_engine *engine);

/* Jobs. None ever resumes from inside these calls. */

static inline void kt_job_expect(kt_job *job)
{
    job->outstanding++;
}

static inline void kt_job_check(kt_engine *engine, kt_job *job)
{
    if (job->outstanding > 0 || job->resume == NULL || job->is_ready)
        return;
    job->is_ready = true;
    job->next_ready = NULL;
    *(engine->first_ready != NULL ? &engine->last_ready->next_ready : &engine->first_ready) = job;
    engine->last_ready = job;
}

static inline void kt_job_settle(kt_engine *engine, kt_job *job)
{
    job->outstanding--;
    kt_job_check(engine, job);
}

/* Says how the job goes on once nothing is outstanding, which may be so already. */
static inline void kt_job_then(kt_engine *engine, kt_job *job,
                               void (*resume)(kt_engine *engine, kt_job *job))
{
    job->resume = resume;
    kt_job_check(engine, job);
}

/* Half of the time that is left, so that a frozen server leaves some for the next. */
static inline kt_time kt_halfway_to(const kt_engine *engine, kt_time deadline)
{
    return (engine->now + deadline) / 2;
}

void kt_engine_set_timer(kt_engine *engine, kt_event *timer, kt_time due);

/* Stop watching, with `events` 0, before the descriptor is closed. */
void kt_engine_watch(kt_engine *engine, kt_watch *watch, int descriptor, short events);

/* Does all that needs no wait, or as much as fits in about `budget`, which may be KT_NEVER. */
void kt_engine_work(kt_engine *engine, kt_time budget);

bool kt_engine_has_work(const kt_engine *engine);

#endif
