#include "model_server.h"

#include "policy/handoff.h"

static kt_reply serve_lease(item *held, const kt_command *command, kt_reply reply, uint8_t next_cas)
{
    if (held->cas != 0 || command->ttl == 0) {
        reply.won = held->value != 0 && command->refresh_within > 0;
        return reply;
    }
    *held = (item){next_cas, 0};
    return (kt_reply){
        .status = KETAMA_NOT_FOUND, .cas = next_cas, .placeholder = true, .won = true};
}

kt_reply serve(item *held, const kt_command *command, uint8_t next_cas)
{
    kt_reply reply = {.status = KETAMA_NOT_FOUND,
                      .cas = held->cas,
                      .flags = held->value,
                      .ttl = KT_PLACEHOLDER_TTL,
                      .placeholder = held->cas != 0 && held->value == 0};
    if (kt_verb_reads(command->verb) || command->verb == KT_TOUCH) {
        reply.status = held->value != 0 ? KETAMA_OK : KETAMA_NOT_FOUND;
        return command->verb == KT_LEASE ? serve_lease(held, command, reply, next_cas) : reply;
    }
    if (command->verb != KT_RESERVE) /* a refusal says nothing of the item */
        reply = (kt_reply){.status = KETAMA_NOT_FOUND};
    bool needs_room = command->verb == KT_ADD || command->verb == KT_RESERVE;
    if (held->cas == 0 &&
        (command->cas != 0 || command->verb == KT_DELETE || command->verb == KT_REPLACE))
        return reply;
    if (needs_room ? held->cas != 0 : command->cas != 0 && command->cas != held->cas) {
        reply.status = KETAMA_EXISTS;
        return reply;
    }
    *held = command->verb == KT_DELETE ? (item){0} : (item){next_cas, (values)command->flags};
    return (kt_reply){.cas = held->cas};
}
