#include "client/submission.h"

#include "client/requests.h"

#include <stdlib.h>

enum { SMALL_COPIES = 96, SPARE_LIMIT = 2048 };

static kt_submission *allocate(kt_spare_submissions *spares, size_t copies)
{
    kt_submission *submission = (kt_submission *)spares->first;
    if (copies <= SMALL_COPIES && submission != NULL) {
        spares->first = submission->operation.next;
        spares->count--;
    } else if ((submission = malloc(sizeof *submission + KT_MAX(copies, SMALL_COPIES))) != NULL) {
        submission->is_small = copies <= SMALL_COPIES;
    }
    return submission;
}

static kt_submission *create(kt_spare_submissions *spares, const kt_command *command,
                             const kt_choices *choices, size_t copies)
{
    kt_submission *submission = allocate(spares, copies);
    if (submission == NULL)
        return NULL;
    /* The compiler's own way to zero so much is slower. */
    explicit_bzero(&submission->operation, sizeof submission->operation);
    submission->operation.routed.request.command = *command;
    submission->choices = *choices;
    submission->operation.choices = &submission->choices;
    submission->bytes = command->key.length + command->value.length;
    return submission;
}

kt_submission *kt_submission_borrow(kt_spare_submissions *spares, const kt_command *command,
                                    const kt_choices *choices)
{
    return create(spares, command, choices, 0);
}

static kt_span copy_to(char **room, kt_span bytes)
{
    kt_span copy = {*room, bytes.length};
    if (bytes.length > 0)
        *room = mempcpy(*room, bytes.start, bytes.length);
    return copy;
}

kt_submission *kt_submission_create(kt_spare_submissions *spares, const kt_command *command,
                                    const kt_choices *choices)
{
    kt_span server = {choices->server, choices->server != NULL ? strlen(choices->server) + 1 : 0};
    kt_submission *copy = create(spares, command, choices,
                                 command->key.length + command->value.length +
                                     choices->routing_key.length + server.length);
    if (copy == NULL)
        return NULL;
    char *room = copy->copies;
    kt_command *own = &copy->operation.routed.request.command;
    own->key = copy_to(&room, command->key);
    own->value = copy_to(&room, command->value);
    copy->choices.routing_key = copy_to(&room, choices->routing_key);
    copy->choices.server = server.length > 0 ? copy_to(&room, server).start : NULL;
    return copy;
}

void kt_submission_call_back(kt_submission *submission)
{
    static const ketama_diag no_diag;
    kt_request *ended = &submission->operation.routed.request;
    if (submission->take != NULL) {
        submission->take(submission->context, &ended->reply);
        return;
    }
    char digits[KT_DECIMAL_SIZE + 1];
    char *value = ended->reply.value;
    kt_spell_counter(ended->command.verb, &ended->reply, digits);
    ketama_status status = ended->reply.status;
    ketama_item item = kt_item_of(&ended->reply);
    ketama_diag diag;
    if (submission->done != NULL && status != KETAMA_OK)
        kt_reply_explain(&ended->reply, &diag);
    if (submission->done != NULL)
        submission->done(submission->context, status, &item,
                         status != KETAMA_OK ? &diag : &no_diag);
    free(value);
}

void kt_submission_free(kt_spare_submissions *spares, kt_submission *submission)
{
    if (!submission->is_small || spares->count == SPARE_LIMIT) {
        free(submission);
        return;
    }
    submission->operation.next = spares->first;
    spares->first = &submission->operation;
    spares->count++;
}

void kt_spare_submissions_clear(kt_spare_submissions *spares)
{
    while (spares->count > 0)
        free(allocate(spares, 0));
}
