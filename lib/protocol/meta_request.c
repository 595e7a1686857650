#include "protocol/meta_request.h"

#include <openssl/evp.h>

/* The longest line but for its key: a name, flags, and six numbers. */
enum { LINE_OVERHEAD = 32 + 6 * (2 + KT_DECIMAL_SIZE) };

_Static_assert(KT_VERBATIM_LIMIT + 3 * (2 + KT_DECIMAL_SIZE) <= LINE_OVERHEAD,
               "verbatim flags fit, with a length, a cas and a serial");

typedef struct spelling {
    const char *name;
    const char *flags;
    char ttl_flag; /* 0 if the verb takes no TTL */
    bool has_value;
    bool has_delta;
} spelling;

static const spelling spellings[KT_VERB_COUNT] = {
    [KT_GET] = {"mg ", " v f c", 0, false, false},
    [KT_GET_AND_TOUCH] = {"mg ", " v f c", 'T', false, false},
    [KT_FETCH] = {"mg ", " v f c t", 0, false, false},
    [KT_PEEK] = {"mg ", " s f c t u", 0, false, false},
    [KT_RESERVE] = {"mg ", " s c", 'N', false, false},
    [KT_LEASE] = {"mg ", " v f c t", 0, false, false},
    [KT_TOUCH] = {"mg ", " s f c", 'T', false, false},
    [KT_SET] = {"ms ", "", 'T', true, false},
    [KT_ADD] = {"ms ", " ME", 'T', true, false},
    [KT_REPLACE] = {"ms ", " MR", 'T', true, false},
    [KT_APPEND] = {"ms ", " MA", 0, true, false},
    [KT_PREPEND] = {"ms ", " MP", 0, true, false},
    [KT_INCR] = {"ma ", " v", 0, false, true},
    [KT_DECR] = {"ma ", " v MD", 0, false, true},
    [KT_DELETE] = {"md ", "", 0, false, false},
    [KT_INVALIDATE] = {"md ", " I", 0, false, false},
};

static const char *const classic_names[KT_VERB_COUNT] = {
    [KT_SET] = "set ",       [KT_ADD] = "add ",         [KT_REPLACE] = "replace ",
    [KT_APPEND] = "append ", [KT_PREPEND] = "prepend ", [KT_INCR] = "incr ",
    [KT_DECR] = "decr ",     [KT_TOUCH] = "touch ",     [KT_DELETE] = "delete ",
};

bool kt_is_classic(const kt_command *command)
{
    if (classic_names[command->verb] == NULL || command->binary_key || command->returns_cas ||
        command->verbatim != NULL)
        return false;
    if (!spellings[command->verb].has_value)
        return command->classic && command->cas == 0 && !command->creates;
    return !kt_command_risks_item(command) && (command->classic || !kt_command_overwrites(command));
}

static char *put_text(char *out, const char *text)
{
    while (*text != '\0')
        *out++ = *text++;
    return out;
}

static char *put_span(char *out, kt_span bytes)
{
    return bytes.length > 0 ? mempcpy(out, bytes.start, bytes.length) : out;
}

/* `flag` is 0 for a bare number. */
static char *put_number(char *out, char flag, uint64_t number)
{
    *out++ = ' ';
    if (flag != 0)
        *out++ = flag;
    return out + kt_put_decimal(out, number);
}

static char *put_base64(char *out, kt_span bytes)
{
    return out + EVP_EncodeBlock((unsigned char *)out, (const unsigned char *)bytes.start,
                                 (int)bytes.length);
}

/* R takes the token of an item that has less time left than it says. */
static char *put_lease_flags(char *out, const kt_command *command)
{
    if (command->ttl != 0)
        out = put_number(out, 'N', kt_expiry_of(command->ttl));
    if (command->refresh_within != 0)
        out = put_number(out, 'R', kt_expiry_of((kt_ttl)command->refresh_within + 1));
    return out;
}

static char *put_flags(char *out, const kt_command *command)
{
    const spelling *verb = &spellings[command->verb];
    out = put_text(put_text(out, verb->flags), command->binary_key ? " b" : "");
    /* A store's TTL is 0 unless it says otherwise. */
    if (verb->ttl_flag != 0 && (command->ttl != 0 || !verb->has_value))
        out = put_number(out, verb->ttl_flag, kt_expiry_of(command->ttl));
    if (verb->has_value && command->flags != 0)
        out = put_number(out, 'F', command->flags);
    if (verb->has_delta)
        out = put_number(out, 'D', command->delta);
    if (command->creates)
        out = put_number(put_number(out, 'N', kt_expiry_of(command->ttl)), 'J', command->initial);
    if (command->verb == KT_LEASE)
        out = put_lease_flags(out, command);
    if (command->cas != 0)
        out = put_number(out, 'C', command->cas);
    bool returns_cas = verb->has_value ? command->returns_cas || command->cas != 0
                                       : command->returns_cas && verb->has_delta;
    return put_text(out, returns_cas ? " c" : "");
}

static char *put_verbatim_flags(char *out, const kt_command *command)
{
    out = put_span(out, (kt_span){command->verbatim->flags, command->verbatim->length});
    out = put_text(out, command->binary_key ? " b" : "");
    return command->cas != 0 ? put_number(out, 'C', command->cas) : out;
}

static char *put_meta_line(char *out, const kt_command *command, unsigned serial)
{
    const spelling *verb = &spellings[command->verb];
    out = (command->binary_key ? put_base64 : put_span)(put_text(out, verb->name), command->key);
    if (verb->has_value)
        out = put_number(out, 0, command->value.length);
    out = command->verbatim != NULL ? put_verbatim_flags(out, command) : put_flags(out, command);
    return put_text(put_number(out, 'O', serial), "\r\n");
}

static char *put_classic_store(char *out, const kt_command *command)
{
    out = put_text(out, command->cas != 0 ? "cas " : classic_names[command->verb]);
    out = put_number(put_span(out, command->key), 0, command->flags);
    out = put_number(put_number(out, 0, kt_expiry_of(command->ttl)), 0, command->value.length);
    return put_text(command->cas != 0 ? put_number(out, 0, command->cas) : out, "\r\n");
}

static char *put_classic_line(char *out, const kt_command *command)
{
    const spelling *verb = &spellings[command->verb];
    if (verb->has_value)
        return put_classic_store(out, command);
    out = put_span(put_text(out, classic_names[command->verb]), command->key);
    if (verb->has_delta)
        out = put_number(out, 0, command->delta);
    if (verb->ttl_flag != 0)
        out = put_number(out, 0, kt_expiry_of(command->ttl));
    return put_text(out, "\r\n");
}

static char *put_line(char *out, const kt_command *command, unsigned serial)
{
    if (command->verb == KT_VERSION)
        return put_text(out, "version\r\n");
    if (kt_verb_lists(command->verb))
        return put_text(out, command->verb == KT_STATS ? "stats\r\n" : "stats settings\r\n");
    if (command->verb == KT_FLUSH)
        return put_text(put_number(put_text(out, "flush_all"), 0, kt_expiry_of(command->ttl)),
                        "\r\n");
    return kt_is_classic(command) ? put_classic_line(out, command)
                                  : put_meta_line(out, command, serial);
}

static void write_command(kt_buffer *out, const kt_command *command, unsigned serial,
                          bool with_value)
{
    char *start = kt_buffer_reserve(out, LINE_OVERHEAD + KT_KEY_LIMIT +
                                             (with_value ? command->value.length : 0));
    if (start == NULL)
        return;
    char *end = put_line(start, command, serial);
    if (with_value)
        end = put_text(put_span(end, command->value), "\r\n");
    *end = '\0';
    out->length += (size_t)(end - start);
}

void kt_meta_write(kt_buffer *out, const kt_command *command, unsigned serial)
{
    write_command(out, command, serial, spellings[command->verb].has_value);
}

void kt_meta_write_line(kt_buffer *out, const kt_command *command, unsigned serial)
{
    write_command(out, command, serial, false);
}

void kt_meta_write_gets(kt_buffer *out, const kt_request *first, unsigned count)
{
    char *start = kt_buffer_reserve(out, LINE_OVERHEAD + (size_t)count * (KT_KEY_LIMIT + 1));
    if (start == NULL)
        return;
    char *end = put_text(start, "gets");
    for (const kt_request *request = first; count > 0; count--, request = request->next)
        end = put_span(put_text(end, " "), request->command.key);
    end = put_text(end, "\r\n");
    *end = '\0';
    out->length += (size_t)(end - start);
}
