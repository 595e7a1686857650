#include "wire/meta_reply.h"

#include "wire/lines.h"

#include <openssl/evp.h>

#define ALWAYS "kO"

/* By verb: the codes for KETAMA_NOT_FOUND and KETAMA_EXISTS, and the flags that its reply can have
 * on success and otherwise. */
static const struct {
    const char *missing;
    const char *present;
    const char *flags;
    const char *flags_on_failure;
} outcomes[KT_VERB_COUNT] = {
    [KT_GET] = {"EN", "EN", ALWAYS "cfhlst", ALWAYS},
    [KT_GET_AND_TOUCH] = {"EN", "EN", ALWAYS "cfhlst", ALWAYS},
    [KT_FETCH] = {"EN", "EN", ALWAYS "cfhlst", ALWAYS},
    [KT_PEEK] = {"EN", "EN", ALWAYS "cfhlst", ALWAYS},
    [KT_TOUCH] = {"EN", "EN", ALWAYS "cfhlst", ALWAYS},
    [KT_SET] = {"NF", "EX", ALWAYS "c", ALWAYS "c"},
    [KT_ADD] = {"NS", "NS", ALWAYS "c", ALWAYS "c"},
    [KT_REPLACE] = {"NS", "EX", ALWAYS "c", ALWAYS "c"},
    [KT_APPEND] = {"NS", "EX", ALWAYS "c", ALWAYS "c"},
    [KT_PREPEND] = {"NS", "EX", ALWAYS "c", ALWAYS "c"},
    [KT_DELETE] = {"NF", "EX", ALWAYS, ALWAYS},
    [KT_INCR] = {"NF", "EX", ALWAYS "ct", ALWAYS},
    [KT_DECR] = {"NF", "EX", ALWAYS "ct", ALWAYS},
};

static void put_key(wire_output *out, const wire_request *request)
{
    kt_span key = request->command.key;
    wire_put_text(out, " k");
    if (!request->meta.key_in_base64) {
        wire_put(out, key);
        return;
    }
    char coded[KT_KEY_LIMIT + 1]; /* it came in no more */
    EVP_EncodeBlock((unsigned char *)coded, (const unsigned char *)key.start, (int)key.length);
    wire_put_text(out, coded);
    wire_put_text(out, " b");
}

static void put_ttl(wire_output *out, const wire_request *request, const kt_reply *reply)
{
    const kt_command *command = &request->command;
    bool is_new = (command->verb == KT_TOUCH || command->verb == KT_GET_AND_TOUCH) &&
                  request->verbatim.refusal == NULL;
    kt_ttl ttl = is_new ? command->ttl : reply->ttl;
    if (ttl == 0)
        wire_put_text(out, " t-1");
    else
        wire_put_number(out, " t", (uint64_t)KT_MAX(ttl, 0));
}

static void put_flag(wire_output *out, char letter, const wire_request *request,
                     const kt_reply *reply)
{
    switch (letter) {
    case 'c':
        wire_put_number(out, " c", reply->status == KETAMA_OK ? reply->cas : 0);
        break;
    case 'f':
        wire_put_number(out, " f", reply->flags);
        break;
    case 'h':
        wire_put_number(out, " h", request->verbatim.marks.was_read);
        break;
    case 'k':
        put_key(out, request);
        break;
    case 'l':
        wire_put_number(out, " l", request->verbatim.marks.idle_seconds);
        break;
    case 's':
        wire_put_number(out, " s", reply->length);
        break;
    case 't':
        put_ttl(out, request, reply);
        break;
    default:
        wire_put_text(out, " O");
        wire_put(out, (kt_span){request->opaque, request->meta.opaque_length});
    }
}

static void put_flags(wire_output *out, const char *letters, const wire_request *request,
                      const kt_reply *reply)
{
    for (const char *letter = request->meta.flags; *letter != '\0'; letter++) {
        if (strchr(letters, *letter) != NULL)
            put_flag(out, *letter, request, reply);
    }
}

static void put_success(wire_output *out, const wire_request *request, kt_reply *reply)
{
    kt_verb verb = request->command.verb;
    bool has_number = request->meta.shows_value && kt_verb_counts(verb);
    bool has_value = request->meta.shows_value && wire_reads_or_touches(verb);
    char digits[KT_DECIMAL_SIZE];
    kt_span number = {digits, has_number ? kt_put_decimal(digits, reply->number) : 0};
    if (has_number || has_value)
        wire_put_number(out, "VA ", has_number ? number.length : reply->length);
    else
        wire_put_text(out, "HD");
    put_flags(out, outcomes[verb].flags, request, reply);
    if (wire_reads_or_touches(verb)) {
        wire_put_text(out, request->verbatim.marks.taken ? " Z" : "");
        wire_put_text(out, reply->invalidated ? " X" : "");
        wire_put_text(out, request->verbatim.marks.won ? " W" : "");
    }
    wire_put_text(out, "\r\n");
    wire_put(out, number);
    if (has_value)
        wire_put_value(out, reply);
    wire_put_text(out, has_number || has_value ? "\r\n" : "");
}

void wire_write_meta(wire_output *out, const wire_request *request, kt_reply *reply)
{
    kt_verb verb = request->command.verb;
    bool succeeded = reply->status == KETAMA_OK;
    if (request->action != WIRE_FORWARD) {
        wire_put_line(out, request->answer);
    } else if (!kt_status_answered(reply->status) && !wire_is_hidden(request, reply)) {
        wire_put_failure(out, request, reply);
    } else if (request->is_quiet && succeeded != wire_reads_or_touches(verb)) {
        return; /* q hides a get's miss, and a write's success */
    } else if (succeeded) {
        put_success(out, request, reply);
    } else {
        wire_put_text(out, reply->status == KETAMA_EXISTS ? outcomes[verb].present
                                                          : outcomes[verb].missing);
        put_flags(out, outcomes[verb].flags_on_failure, request, reply);
        wire_put_text(out, "\r\n");
    }
}
