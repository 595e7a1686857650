/* An async handle's copy of one request. */
#ifndef KT_CLIENT_SUBMISSION_H
#define KT_CLIENT_SUBMISSION_H

#include "base/rcu.h"
#include "engine/operation.h"

#include <ketama/async.h>

/* It takes over the reply's value. The reply's other pointers last only for the call. */
typedef void kt_reply_taker(void *context, const kt_reply *reply);

typedef struct kt_submission {
    kt_operation operation; /* first, so that an operation leads here */
    kt_choices choices;
    size_t bytes; /* of the key and the value */
    bool is_small;

    /* The handle sets these. */
    kt_event listing; /* until it starts */
    bool is_flush;
    ketama_async *async;
    ketama_done *done;
    kt_reply_taker *take; /* in its place, if not NULL */
    void *context;
    kt_rcu_ref topology;

    char copies[];
} kt_submission;

/* Small submissions are all of one size, and some are kept for use again. Starts zeroed. */
typedef struct kt_spare_submissions {
    kt_operation *first;
    size_t count;
} kt_spare_submissions;

/* Copies all that the two point to. NULL without memory. */
kt_submission *kt_submission_create(kt_spare_submissions *spares, const kt_command *command,
                                    const kt_choices *choices);

/* The same without copies. */
kt_submission *kt_submission_borrow(kt_spare_submissions *spares, const kt_command *command,
                                    const kt_choices *choices);

/* Gives the operation's reply to `take`. Or else tells `done`, unless it is NULL, and frees the
 * reply's value. */
void kt_submission_call_back(kt_submission *submission);

void kt_submission_free(kt_spare_submissions *spares, kt_submission *submission);
void kt_spare_submissions_clear(kt_spare_submissions *spares);

#endif
