/* One algorithm, tried on the servers of a pool file. */
#ifndef CLI_STUDY_TRIAL_H
#define CLI_STUDY_TRIAL_H

#include "pool/pool.h"

/* The change that every algorithm is put through: one server comes, or one goes. */
typedef struct cli_trial_setup {
    const ketama_pool *pool;
    kt_span bytes;    /* that the pool was built from */
    uint32_t typical; /* of median weight: it goes, and the one that comes is like it */
} cli_trial_setup;

/* What an edit moves, unless the algorithm refuses the result. */
typedef struct cli_trial_edit {
    bool possible;
    ketama_change change;
    ketama_diag refusal;
} cli_trial_edit;

typedef struct cli_trial {
    const kt_algorithm *algorithm;
    const char *name; /* as a pool file asks for it: a dialect's, if that has no ring */
    bool adds_pin;    /* which the file lacks */
    bool can_pin;     /* a pin would change what edits move */
    bool in_use;
    bool drops_tag; /* it cannot follow the file's hash-tag */
    bool refused;   /* then `remark` says why, and the figures are unset */
    char remark[sizeof(ketama_diag){0}.message]; /* otherwise its warning, if any */

    double busiest, idlest, deviation; /* as in loads.h */
    cli_trial_edit add, remove;
    uint32_t removed;    /* the typical server, or the last if only that may go */
    ketama_change adopt; /* from the file as it is */
    double lookup_time;  /* in nanoseconds */
    size_t memory;
} cli_trial;

cli_trial_setup cli_trial_setup_of(const ketama_pool *pool, kt_span bytes);

cli_trial cli_try(const cli_trial_setup *setup, const kt_algorithm *algorithm, bool adds_pin);

#endif
