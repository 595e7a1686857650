/* Keeps a value in step with the files that it is built from, with no thread and no signal: whoever
 * uses the value looks at the files when a look is due. A thread cannot be cancelled in here. */
#ifndef KT_POOL_RELOADER_H
#define KT_POOL_RELOADER_H

#include "base/lock.h"
#include "base/rcu.h"
#include "pool/sources.h"

#include <ketama/watch.h>

/* How often clients look at the main file `config` and those that it names; KT_NEVER for off. */
static inline kt_time kt_reload_interval(const kt_config *config)
{
    return kt_config_number(config, KT_RELOAD_INTERVAL, KT_SECOND);
}

/* The kind of value that a reloader keeps. */
typedef struct kt_reloader_type {
    /* Builds a value, reading every file through `sources`. `previous` is NULL the first time. */
    ketama_status (*load)(void **value, void *previous, const char *path, kt_sources *sources,
                          ketama_diag *diag);
    void (*destroy)(void *value);
    /* The pool whose file sets the reload-interval. */
    const ketama_pool *(*main_pool)(const void *value);
    ketama_status (*compare)(const void *before, const void *after, ketama_change *change,
                             ketama_diag *diag);
} kt_reloader_type;

/* Its value is a ketama_pool. */
KT_SHARED extern const kt_reloader_type kt_pool_reloader;

/* Sees each value before it is used, on whichever thread loads it. A failure refuses it. */
typedef ketama_status kt_vet(void *context, void *value, ketama_diag *diag);

typedef struct kt_reloader_options {
    const kt_reloader_type *type;
    ketama_reload_callback *on_reload; /* may be NULL */
    kt_vet *vet;                       /* may be NULL */
    void *context;                     /* for both */
    bool skips_comparing; /* nobody asks what moved, so every change is reported as zero */
} kt_reloader_options;

/* Starts zeroed. */
typedef struct kt_reloader {
    kt_reloader_options options;

    kt_rcu rcu;
    _Atomic kt_time next_look;
    atomic_uint_least64_t reloads;
    atomic_uint_least64_t failed_reloads;
    atomic_bool has_failed; /* the last reload */
    char *path;
    bool from_text;

    kt_try_lock reloading; /* guards what follows */
    kt_sources sources;
    kt_time interval;
} kt_reloader;

/* What on_reload is told: `change` with KETAMA_OK, and otherwise `diag`. */
typedef struct kt_reload_report {
    ketama_status status;
    ketama_change change;
    ketama_diag diag;
} kt_reload_report;

/* Loads the first value from `path`, which only this once may be a pipe. Close the reloader either
 * way.
 *
 * If `text` is not NULL, a copy of it takes the place of `path`. It is loaded as a file named
 * <text> in the present working directory, so the files that it names are found from there. */
KT_SHARED ketama_status kt_reloader_open(kt_reloader *reloader, kt_reloader_options options,
                                         const char *path, const kt_span *text, ketama_diag *diag);

KT_SHARED void kt_reloader_close(kt_reloader *reloader);

/* Reloads if a file has changed, unless another thread is already looking. */
KT_SHARED void kt_reloader_look(kt_reloader *reloader);

/* The same, but on_reload is not called. True if it filled in `report`, which is counted already.
 */
KT_SHARED bool kt_reloader_look_quietly(kt_reloader *reloader, kt_reload_report *report);

/* Calls on_reload, if there is one. It takes no lock and never waits for a reload, so another
 * thread may be in on_reload too. */
KT_SHARED void kt_reloader_notify(const kt_reloader *reloader, const kt_reload_report *report);

/* Reloads whether or not a file has changed. `change` may be NULL. */
KT_SHARED ketama_status kt_reloader_reload(kt_reloader *reloader, ketama_change *change,
                                           ketama_diag *diag);

/* The same with new text, for a reloader that was opened from text. On failure it goes on with the
 * old text, and the files that the old text names. */
KT_SHARED ketama_status kt_reloader_reload_text(kt_reloader *reloader, kt_span text,
                                                ketama_change *change, ketama_diag *diag);

/* The current value, after a look if one is due. Give it back with kt_reloader_leave(). */
static inline kt_rcu_ref kt_reloader_enter(kt_reloader *reloader)
{
    if (kt_now_roughly() >= atomic_load_explicit(&reloader->next_look, memory_order_relaxed))
        kt_reloader_look(reloader);
    return kt_rcu_enter(&reloader->rcu);
}

static inline void kt_reloader_leave(kt_reloader *reloader, kt_rcu_ref ref)
{
    kt_rcu_leave(&reloader->rcu, ref);
}

#endif
