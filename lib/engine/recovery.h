/* A node's backlog (policy/backlog.h), consulted for each command and paid off through the engine.
 */
#ifndef KT_ENGINE_RECOVERY_H
#define KT_ENGINE_RECOVERY_H

#include "engine/engine.h"
#include "policy/replica_op.h"

kt_standing kt_standing_of(const kt_target *target, kt_span key, kt_time now);

/* The rest make `parent` wait for whatever they start. */

/* Adds or ends a hint, if the attempt's reply calls for that. A turn's attempts go to the hint log
 * together. */
void kt_note_attempt(kt_engine *engine, kt_attempt *attempt, kt_job *parent);

/* Sends a server what it is owed, if it is answering and no other job is at it. No round trip
 * begins after `last_start`. */
void kt_recover(kt_engine *engine, const kt_target *target, kt_time last_start, kt_time deadline,
                kt_job *parent);

/* For a command that would delete a suspect item first: makes sure that the doubt is about this
 * run of the server, or another's lock or counter could go. */
void kt_confirm_doubt(kt_engine *engine, const kt_target *target, kt_span key, kt_time deadline,
                      kt_job *parent);

#endif
