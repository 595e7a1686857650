#include "wire/meta.h"

#include "wire/meta_flags.h"
#include "wire/meta_reply.h"

#define REFUSAL(what) \
    what " is not supported with replicas, failover, hint-memory, leases or a handoff"

/* What only one server can decide or tell. */
static const struct {
    char command;
    char flag;
    const char *refusal;
} single_server_flags[] = {
    {'g', 'N', REFUSAL("flag N")}, {'g', 'R', REFUSAL("flag R")}, {'g', 'h', REFUSAL("flag h")},
    {'g', 'l', REFUSAL("flag l")}, {'g', 'u', REFUSAL("flag u")}, {'s', 'I', REFUSAL("flag I")},
    {'d', 'I', REFUSAL("flag I")}, {'a', 'T', REFUSAL("flag T")}, {'a', 't', REFUSAL("flag t")},
};

static const struct {
    char command;
    char mode;
    kt_verb verb;
} modes[] = {
    {'s', 'S', KT_SET},    {'s', 'E', KT_ADD},     {'s', 'R', KT_REPLACE},
    {'s', 'A', KT_APPEND}, {'s', 'P', KT_PREPEND}, {'a', 'I', KT_INCR},
    {'a', '+', KT_INCR},   {'a', 'D', KT_DECR},    {'a', '-', KT_DECR},
};

static bool find_mode(char command, uint64_t mode, kt_verb *verb)
{
    for (size_t i = 0; i < KT_COUNT(modes); i++) {
        if (modes[i].command == command && (uint64_t)modes[i].mode == mode) {
            *verb = modes[i].verb;
            return true;
        }
    }
    return false;
}

/* Each of these makes the command that the flags amount to, and returns an error or NULL. */

static const char *make_get(const wire_meta_flags *flags, wire_request *request)
{
    kt_command *command = &request->command;
    bool touches = wire_has_flag(flags, 'T');
    bool shows_ttl = wire_has_flag(flags, 't');
    if (request->meta.shows_value)
        command->verb = touches ? KT_GET_AND_TOUCH : shows_ttl ? KT_FETCH : KT_GET;
    else
        command->verb = touches ? KT_TOUCH : KT_PEEK;
    command->ttl = wire_flag_ttl(flags, 'T');
    command->unmerged = true;
    request->choices.decisive = wire_has_flag(flags, 'c');
    request->hides_failure = request->has_sequel = request->is_quiet;

    /* The size tells a placeholder from a value. */
    wire_pass_on_flags(flags, "cfhltuvNRT", " s", request);
    command->verbatim->sees_leases = wire_has_flag(flags, 'N') || wire_has_flag(flags, 'R');
    if (touches && shows_ttl && strchr(request->meta.flags, 't') < strchr(request->meta.flags, 'T'))
        command->verbatim->refusal = REFUSAL("flag t before T");
    return NULL;
}

static const char *make_set(const wire_meta_flags *flags, wire_request *request)
{
    kt_command *command = &request->command;
    if (!find_mode('s', wire_flag_token(flags, 'M', 'S'), &command->verb))
        return "CLIENT_ERROR invalid mode for ms M token";
    uint64_t cas = wire_flag_token(flags, 'C', 0);
    if (wire_has_flag(flags, 'C') && (command->verb == KT_SET || command->verb == KT_REPLACE)) {
        command->verb = KT_SET;
        cas = wire_condition(cas);
    }
    command->cas = command->verb != KT_ADD ? cas : 0;
    command->flags = (uint32_t)wire_flag_token(flags, 'F', 0);
    command->ttl = wire_flag_ttl(flags, 'T');
    wire_pass_on_flags(flags, "cFIMT", "", request);
    return NULL;
}

static const char *make_delete(const wire_meta_flags *flags, wire_request *request)
{
    request->command.verb = KT_DELETE;
    if (wire_has_flag(flags, 'C'))
        request->command.cas = wire_condition(wire_flag_token(flags, 'C', 0));
    wire_pass_on_flags(flags, "IT", "", request);
    return NULL;
}

static const char *make_counter(const wire_meta_flags *flags, wire_request *request)
{
    kt_command *command = &request->command;
    if (!find_mode('a', wire_flag_token(flags, 'M', 'I'), &command->verb))
        return "CLIENT_ERROR invalid mode for ma M token";
    command->cas = wire_flag_token(flags, 'C', 0);
    command->delta = wire_flag_token(flags, 'D', 1);
    command->ttl = wire_flag_ttl(flags, 'N');
    request->choices.creates = wire_has_flag(flags, 'N');
    request->choices.initial = wire_flag_token(flags, 'J', 0);
    wire_pass_on_flags(flags, "ctDJMNT", " v", request);
    return NULL;
}

typedef struct meta_command {
    char letter;
    const char *(*make)(const wire_meta_flags *flags, wire_request *request);
    const char *too_many_flags;
    const char *bad_flag; /* NULL if it says which way */
} meta_command;

#define TOO_MANY "CLIENT_ERROR options flags too long"
#define BAD_FLAG "CLIENT_ERROR invalid or duplicate flag"

static const meta_command commands[] = {
    {'g', make_get, "CLIENT_ERROR options flags are too long", NULL},
    {'s', make_set, TOO_MANY, NULL},
    {'d', make_delete, TOO_MANY, BAD_FLAG},
    {'a', make_counter, TOO_MANY, BAD_FLAG},
};

/* Returns an error, or NULL. */
static const char *read_command(const meta_command *row, const wire_words *words,
                                wire_request *request)
{
    size_t first_flag = row->letter == 's' ? 3 : 2;
    if (words->count < 2)
        return WIRE_UNKNOWN;
    if (words->count < first_flag ||
        (row->letter == 's' && !wire_expect_value(request, words->each[2])) ||
        words->each[1].length > KT_KEY_LIMIT)
        return WIRE_BAD_LINE;
    if (words->count > 2 + WIRE_META_FLAG_LIMIT)
        return row->too_many_flags;

    wire_meta_flags flags;
    const char *error = wire_read_meta_flags(&flags, words, first_flag, request);
    if (error != NULL)
        return row->bad_flag != NULL ? row->bad_flag : error;
    request->is_quiet = wire_has_flag(&flags, 'q');
    request->meta.shows_value = wire_has_flag(&flags, 'v');
    request->command.returns_cas = wire_has_flag(&flags, 'c');
    if ((error = row->make(&flags, request)) != NULL)
        return error;
    if (wire_flag_token(&flags, 'O', 0) > WIRE_OPAQUE_LIMIT)
        return "CLIENT_ERROR opaque token too long";
    for (size_t i = 0; i < KT_COUNT(single_server_flags); i++) {
        if (single_server_flags[i].command == row->letter &&
            wire_has_flag(&flags, single_server_flags[i].flag))
            request->verbatim.refusal = single_server_flags[i].refusal;
    }
    return NULL;
}

bool wire_read_meta(const wire_words *words, wire_request *request)
{
    kt_span name = words->each[0];
    if (name.length != 2 || name.start[0] != 'm')
        return false;
    request->write_reply = wire_write_meta;
    const char *error = WIRE_UNKNOWN;
    for (const meta_command *row = commands; row < commands + KT_COUNT(commands); row++) {
        if (row->letter == name.start[1])
            error = read_command(row, words, request);
    }
    if (name.start[1] == 'n')
        wire_answer(request, "MN");
    else if (name.start[1] == 'e')
        wire_reject(
            request,
            "CLIENT_ERROR the proxy has no me command; send it straight to the key's server");
    else if (error != NULL)
        wire_reject(request, error);
    return true;
}
