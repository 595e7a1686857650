#include "wire/text_reply.h"

#include "wire/lines.h"

/* By verb, for KETAMA_OK, KETAMA_NOT_FOUND and KETAMA_EXISTS. */
static const struct {
    const char *done;
    const char *missing;
    const char *present;
} outcomes[KT_VERB_COUNT] = {
    [KT_SET] = {"STORED", "NOT_FOUND", "EXISTS"},
    [KT_ADD] = {"STORED", "NOT_STORED", "NOT_STORED"},
    [KT_REPLACE] = {"STORED", "NOT_STORED", "NOT_STORED"},
    [KT_APPEND] = {"STORED", "NOT_STORED", "NOT_STORED"},
    [KT_PREPEND] = {"STORED", "NOT_STORED", "NOT_STORED"},
    [KT_INCR] = {"", "NOT_FOUND", "NOT_FOUND"},
    [KT_DECR] = {"", "NOT_FOUND", "NOT_FOUND"},
    [KT_TOUCH] = {"TOUCHED", "NOT_FOUND", "NOT_FOUND"},
    [KT_DELETE] = {"DELETED", "NOT_FOUND", "NOT_FOUND"},
    [KT_FLUSH] = {"OK", "OK", "OK"},
};

static void put_get(wire_output *out, const wire_request *request, kt_reply *reply)
{
    if (reply->status == KETAMA_OK) {
        wire_put_text(out, "VALUE ");
        wire_put(out, request->command.key);
        wire_put_number(out, " ", reply->flags);
        wire_put_number(out, " ", reply->length);
        if (request->text.shows_cas)
            wire_put_number(out, " ", reply->cas);
        wire_put_text(out, "\r\n");
        wire_put_value(out, reply);
        wire_put_text(out, "\r\n");
    }
    if (!request->has_sequel)
        wire_put_text(out, "END\r\n");
}

static void put_stats(wire_output *out, const wire_request *request, const kt_reply *reply)
{
    if (reply->status != KETAMA_OK) {
        wire_put_line(out, WIRE_UNKNOWN);
        return;
    }
    kt_span rest = wire_value_of(reply);
    for (kt_span line; kt_span_split(rest, '\n', &line, &rest);) {
        wire_put_text(out, "STAT ");
        wire_put(out, line);
        wire_put_text(out, "\r\n");
    }
    wire_put_line(out, kt_span_is(request->command.key, "reset") ? "RESET" : "END");
}

static void put_outcome(wire_output *out, kt_verb verb, const kt_reply *reply)
{
    if (reply->status == KETAMA_OK && kt_verb_counts(verb))
        wire_put_number(out, "", reply->number);
    wire_put_line(out, reply->status == KETAMA_OK          ? outcomes[verb].done
                       : reply->status == KETAMA_NOT_FOUND ? outcomes[verb].missing
                                                           : outcomes[verb].present);
}

void wire_write_text(wire_output *out, const wire_request *request, kt_reply *reply)
{
    kt_verb verb = request->command.verb;
    if (request->is_quiet)
        return;
    if (request->action == WIRE_ANSWER || request->action == WIRE_REJECT)
        wire_put_line(out, request->answer);
    else if (!kt_status_answered(reply->status) && !request->hides_failure)
        wire_put_failure(out, request, reply);
    else if (request->action == WIRE_STATS)
        put_stats(out, request, reply);
    else if (kt_verb_reads(verb))
        put_get(out, request, reply);
    else
        put_outcome(out, verb, reply);
}
