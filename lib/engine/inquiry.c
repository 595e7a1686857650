#include "engine/inquiry.h"

#include "engine/send.h"

typedef struct kt_inquiry {
    kt_job job;
    kt_routed_request question;
    kt_inquirer *inquirers;
    struct kt_inquiry *next;
} kt_inquiry;

static void take_answer(kt_engine *engine, kt_job *job)
{
    kt_inquiry *inquiry = (kt_inquiry *)job;
    kt_node *node = inquiry->question.target->node;
    kt_lock(node);
    uint64_t connects = node->connects;
    kt_intake_note_settings(&node->intake, &inquiry->question.request.reply, connects);
    kt_unlock(node);
    kt_reply_clear(&inquiry->question.request.reply);

    for (kt_inquirer *inquirer = inquiry->inquirers; inquirer != NULL; inquirer = inquirer->next) {
        inquirer->connects = connects;
        kt_job_settle(engine, inquirer->job);
    }
    kt_inquiry **link = &engine->inquiries;
    while (*link != inquiry)
        link = &(*link)->next;
    *link = inquiry->next;
    kt_engine_free(engine, inquiry);
}

/* NULL without memory. */
static kt_inquiry *ask(kt_engine *engine, const kt_target *target, bool impatient, kt_time deadline)
{
    kt_inquiry *inquiry = engine->inquiries;
    while (inquiry != NULL &&
           (inquiry->question.target != target || inquiry->question.request.deadline > deadline))
        inquiry = inquiry->next;
    if (inquiry != NULL || (inquiry = kt_engine_allocate(engine, sizeof *inquiry)) == NULL)
        return inquiry;
    inquiry->job = (kt_job){.resume = take_answer, .impatient = impatient};
    inquiry->question = (kt_routed_request){.request.command.verb = KT_SETTINGS, .target = target};
    inquiry->next = engine->inquiries;
    engine->inquiries = inquiry;
    kt_send(engine, &inquiry->question, &inquiry->job, deadline);
    return inquiry;
}

kt_intake_answer kt_inquire(kt_engine *engine, const kt_target *target, size_t value_length,
                            kt_inquirer *inquirer, kt_job *job, kt_time deadline)
{
    kt_node *node = target->node;
    kt_lock(node);
    /* Another thread's newer answer, or newer connection, does not void the one that we got. */
    uint64_t connects = inquirer->has_asked
                            ? KT_MAX(inquirer->connects, node->intake.asked_connects)
                            : node->connects;
    kt_intake_answer answer = kt_intake_judge(&node->intake, value_length, connects);
    kt_unlock(node);
    if (answer != KT_MUST_BE_ASKED)
        return answer;
    kt_inquiry *inquiry =
        inquirer->has_asked ? NULL : ask(engine, target, job->impatient, deadline);
    if (inquiry == NULL)
        return KT_REFUSES_MOVE;
    *inquirer = (kt_inquirer){.job = job, .next = inquiry->inquirers, .has_asked = true};
    inquiry->inquirers = inquirer;
    kt_job_expect(job);
    return KT_MUST_BE_ASKED;
}

void kt_note_failed_move(const kt_target *target, ketama_status failure, size_t value_length)
{
    kt_lock(target->node);
    kt_intake_note_failure(&target->node->intake, failure, value_length);
    kt_unlock(target->node);
}
