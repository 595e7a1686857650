#include "protocol/leases.h"

kt_command kt_follow_up(const kt_request *request)
{
    static const kt_verb verbs[] = {[KT_MAYBE_LEASE] = KT_FETCH,
                                    [KT_TOOK_TOKEN] = KT_INVALIDATE,
                                    [KT_CAS_OUTDATED] = KT_CLASSIC_GET};
    const kt_reply *reply = &request->reply;
    return (kt_command){.verb = verbs[reply->loose_end],
                        .key = request->command.key,
                        .binary_key = request->command.binary_key,
                        .cas = reply->loose_end == KT_TOOK_TOKEN ? reply->cas : 0};
}

/* `first` has no value if it answers a peek. */
static bool is_same_item(const kt_reply *first, const kt_reply *second)
{
    return first->length == second->length && first->flags == second->flags &&
           (first->value == NULL || memcmp(first->value, second->value, first->length) == 0);
}

void kt_take_follow_up(kt_request *request, kt_reply answer)
{
    kt_reply *reply = &request->reply;
    kt_loose_end followed = reply->loose_end;
    if (followed == KT_MAYBE_LEASE) {
        kt_reply_clear(reply);
        *reply = answer;
        return;
    }
    bool done = answer.status == KETAMA_OK;
    /* No classic command can name a binary key. */
    bool needs_cas = followed == KT_TOOK_TOKEN && kt_verb_reads(request->command.verb) &&
                     !request->command.binary_key;
    reply->loose_end = done && needs_cas ? KT_CAS_OUTDATED : KT_NO_LOOSE_END;
    if (followed == KT_CAS_OUTDATED && done && is_same_item(reply, &answer)) {
        reply->former_cas = reply->cas;
        reply->cas = answer.cas;
    }
    kt_reply_clear(&answer);
}
