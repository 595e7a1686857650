/* A node's intake (policy/intake.h), kept under its lock and asked for through the engine. */
#ifndef KT_ENGINE_INQUIRY_H
#define KT_ENGINE_INQUIRY_H

#include "engine/engine.h"

/* One job's wait for a server's settings. Starts zeroed. */
typedef struct kt_inquirer {
    kt_job *job;
    struct kt_inquirer *next;
    bool has_asked;
    uint64_t connects; /* as the answer counted them */
} kt_inquirer;

/* With KT_MUST_BE_ASKED, `job` waits for the server's settings, until `deadline` at the latest.
 * Then call this again; it asks only once. The jobs of one engine share a question. */
kt_intake_answer kt_inquire(kt_engine *engine, const kt_target *target, size_t value_length,
                            kt_inquirer *inquirer, kt_job *job, kt_time deadline);

void kt_note_failed_move(const kt_target *target, ketama_status failure, size_t value_length);

#endif
