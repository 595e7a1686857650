/* The clients of the model. Each runs the real policy, a command at a time, and judges its result.
 */
#ifndef TEST_POLICY_MODEL_ACTORS_H
#define TEST_POLICY_MODEL_ACTORS_H

#include "model.h"
#include "model_server.h"

enum { OLD, NEW, KEEPER, SERVERS }; /* with two replicas, KEEPER is the first in both pools */

typedef struct progress {
    bool started;
    bool done;
    uint8_t part;        /* of its deed; a cas, a load and a repair have a second */
    uint8_t served;      /* a bit for each attempt of the round that has its reply */
    uint8_t stores;      /* numbers its cas values */
    bool has_stored;     /* in this round */
    uint8_t outwaits;    /* a bit for each writer that a repair waits for */
    values saw;          /* what a cas or a loader read */
    values was_stale;    /* when it started */
    values was_complete; /* when it started */
} progress;

/* Bytes alone, so that it can be hashed whole. */
typedef struct facts {
    item items[SERVERS];
    progress actors[ACTORS];
    values database;
    uint8_t updater; /* 1 + the actor that is half way through the replicas, or 0 */
    values complete; /* values that no write under way will store again */
    values stale;    /* values that a later, finished write or delete has replaced */
    values swapped;  /* values that a cas has replaced */
} facts;

typedef struct actor {
    kt_key_op op;
    kt_lease lease;
    kt_attempt attempts[2];
} actor;

/* Who does what, and the first fault that came of it. */
typedef struct play {
    model rules;
    deed deeds[ACTORS];
    unsigned steps[ACTORS]; /* of the rollout, 0 to 3 */
    kt_settings settings;
    kt_target targets[SERVERS];
    const char *fault;
} play;

/* `run` is zeroed, and must not move. */
void set_stage(play *run, model rules);

bool loads(deed what);
bool writes(deed what);
values value_of(size_t who);

/* True if that attempt of the present round is due, and has no reply yet. */
bool awaits(const progress *own, const actor *self, size_t attempt);

/* Lets one actor have one command served. False if it has no such command on its way. */
bool take_turn(facts *now, actor *self, play *run, size_t who, size_t attempt);

#endif
