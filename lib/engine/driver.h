/* The one driver of the policy: it runs a kt_key_op on an engine, and gives it all that the policy
 * may not fetch for itself: the key lock, health and trust, time, and leave to move a key. */
#ifndef KT_ENGINE_DRIVER_H
#define KT_ENGINE_DRIVER_H

#include "engine/inquiry.h"
#include "engine/key_lock.h"
#include "engine/nap.h"
#include "policy/key_op.h"

typedef struct kt_driver {
    kt_job job;

    /* The owner sets these, and readies `op` up to its beginning. */
    kt_time started;
    kt_time timeout;
    bool binary_key;
    bool has_routing_key;
    bool only_looks; /* a get that fetches no value and leaves no trace, where it can */
    /* A write that waits for earlier ones of its key however long they take. Its time starts then.
     */
    bool is_patient;
    kt_key_locks *locks; /* for a write to more than one server */
    /* Not NULL for a move in bulk. Each of its steps has the whole timeout, and it keeps no hints.
     * A value that is lost sets this, and then no move that shares it takes another. */
    atomic_bool *halted;
    kt_key_op op;

    kt_engine *engine;
    kt_job *parent;
    bool was_too_late; /* to move the key */
    bool has_asked_for_lock;
    kt_key_lock lock;
    kt_nap nap; /* while it waits for that, or pauses */
    unsigned pauses;
    kt_inquirer inquirer;
    bool has_fenced;          /* see judge_take() */
    kt_routed_request *peeks; /* beside the attempts of a delete; see peek_before_delete() */
    kt_attempt attempts[];
} kt_driver;

/* Zeroed but for `op`'s place; see kt_key_op_locate(). NULL without memory. The caller frees it
 * with kt_engine_free(). */
kt_driver *kt_driver_create(kt_engine *engine, const kt_replica_set *own,
                            const kt_replica_set *other, bool moves_keys);

/* When to stop waiting behind others. A write that began later would likely time out on healthy
 * servers, and leave hints for them. */
kt_time kt_driver_last_start(const kt_driver *driver);

/* These make `parent` wait until `op` is done. The second only moves the key. */
void kt_driver_start(kt_driver *driver, kt_job *parent);
void kt_driver_start_move(kt_driver *driver, bool tries_fill, kt_job *parent);

/* Afterwards: sends the key's servers what they are owed, within a part of the time from `started`
 * on, and makes `parent` wait for that. */
void kt_driver_recover(const kt_driver *driver, kt_time started, kt_job *parent);

#endif
