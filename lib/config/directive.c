#include "config/directive.h"

#include "base/diag.h"
#include "base/suggest.h"
#include "config/login.h"

#include <stdio.h>

enum { VALUE_LIMIT = 4096 };

static const kt_directive directives[KT_DIRECTIVE_COUNT] = {
    [KT_DIALECT] = {"dialect", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false, .joiner = '-'},
    [KT_HASH] = {"hash", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false, .joiner = '_'},
    [KT_HASH_TAG] = {"hash-tag", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_LABEL] = {"label", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false, .joiner = '-'},
    [KT_POINTS] = {"points", KT_VALUE_NUMBER, KT_SCOPE_PLACEMENT, false},
    [KT_PIN] = {"pin", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_ALGORITHM] = {"algorithm", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false, .joiner = '-'},
    [KT_TABLE_SIZE] = {"table-size", KT_VALUE_NUMBER, KT_SCOPE_PLACEMENT, false},
    [KT_UNHASHED_PREFIX] = {"unhashed-prefix", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, true},
    [KT_SERVERS] = {"servers", KT_VALUE_NUMBER, KT_SCOPE_FILE, false},
    [KT_RELOAD_INTERVAL] = {"reload-interval", KT_VALUE_DURATION, KT_SCOPE_FILE, false},
    [KT_ANNOUNCE] = {"announce", KT_VALUE_WORD, KT_SCOPE_FILE, false},
    [KT_TIMEOUT] = {"timeout", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
    [KT_TRANSPORT] = {"transport", KT_VALUE_WORD, KT_SCOPE_CONNECTION, false, .joiner = '-'},
    [KT_MAX_CONNECTIONS] = {"max-connections", KT_VALUE_NUMBER, KT_SCOPE_CONNECTION, false},
    [KT_IDLE_TIMEOUT] = {"idle-timeout", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
    [KT_FAILURE_LIMIT] = {"failure-limit", KT_VALUE_NUMBER, KT_SCOPE_CONNECTION, false},
    [KT_RETRY_MIN] = {"retry-min", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
    [KT_RETRY_MAX] = {"retry-max", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
    [KT_MAX_VALUE_SIZE] = {"max-value-size", KT_VALUE_SIZE, KT_SCOPE_CONNECTION, false},
    [KT_TLS] = {"tls", KT_VALUE_SWITCH, KT_SCOPE_CONNECTION, false},
    [KT_TLS_CA_FILE] = {"tls-ca-file", KT_VALUE_TEXT, KT_SCOPE_CONNECTION, false},
    [KT_TLS_CERT_FILE] = {"tls-cert-file", KT_VALUE_TEXT, KT_SCOPE_CONNECTION, false},
    [KT_TLS_KEY_FILE] = {"tls-key-file", KT_VALUE_TEXT, KT_SCOPE_CONNECTION, false},
    [KT_TLS_SERVER_NAME] = {"tls-server-name", KT_VALUE_WORD, KT_SCOPE_CONNECTION, false},
    [KT_SASL_FILE] = {"sasl-file", KT_VALUE_TEXT, KT_SCOPE_CONNECTION, false},
    [KT_NAMESPACE] = {"namespace", KT_VALUE_WORD, KT_SCOPE_ROUTING, false},
    [KT_NAMESPACE_HASHED] = {"namespace-hashed", KT_VALUE_SWITCH, KT_SCOPE_ROUTING, false},
    [KT_HANDOFF_TO] = {"handoff-to", KT_VALUE_TEXT, KT_SCOPE_ROUTING, false},
    [KT_HANDOFF_FROM] = {"handoff-from", KT_VALUE_TEXT, KT_SCOPE_ROUTING, false},
    [KT_REPLICAS] = {"replicas", KT_VALUE_NUMBER, KT_SCOPE_ROUTING, false},
    [KT_WRITE_QUORUM] = {"write-quorum", KT_VALUE_NUMBER, KT_SCOPE_ROUTING, false},
    [KT_FAILOVER] = {"failover", KT_VALUE_WORD, KT_SCOPE_ROUTING, false, .joiner = '-'},
    [KT_FAILOVER_TTL] = {"failover-ttl", KT_VALUE_DURATION, KT_SCOPE_ROUTING, false},
    [KT_HINT_MEMORY] = {"hint-memory", KT_VALUE_SIZE, KT_SCOPE_ROUTING, false},
    [KT_HINT_DIR] = {"hint-dir", KT_VALUE_TEXT, KT_SCOPE_CONNECTION, false},
    [KT_HOT_KEYS] = {"hot-keys", KT_VALUE_NUMBER, KT_SCOPE_CONNECTION, false},
    [KT_ROUTE] = {"route", KT_VALUE_TEXT, KT_SCOPE_ROUTING, true},
    [KT_CELL] = {"cell", KT_VALUE_TEXT, KT_SCOPE_ROUTING, true},
    [KT_LEASES] = {"leases", KT_VALUE_SWITCH, KT_SCOPE_ROUTING, false},
    [KT_LEASE_WAIT] = {"lease-wait", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
    [KT_REFRESH_AHEAD] = {"refresh-ahead", KT_VALUE_DURATION, KT_SCOPE_ROUTING, false},
    [KT_READ_REPAIR] = {"read-repair", KT_VALUE_SWITCH, KT_SCOPE_ROUTING, false},
    [KT_NEAR_CACHE] = {"near-cache", KT_VALUE_SIZE, KT_SCOPE_ROUTING, false},
    [KT_NEAR_CACHE_TTL] = {"near-cache-ttl", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
};

static const char *const expectations[] = {
    [KT_VALUE_WORD] = "one word",
    [KT_VALUE_TEXT] = "a value",
    [KT_VALUE_NUMBER] = "a whole number",
    [KT_VALUE_SWITCH] = "yes or no",
    [KT_VALUE_DURATION] = "a number and a unit, such as 250ms, 0.5s, 10m or 1h",
    [KT_VALUE_SIZE] = "a size such as 4096, 64KiB or 16MiB",
};

const kt_directive *kt_directive_of(kt_directive_id id)
{
    return &directives[id];
}

kt_line_kind kt_line_kind_of(kt_span content)
{
    content = kt_span_trim(content);
    if (content.length == 0)
        return KT_LINE_BLANK;
    if (content.start[0] != '#')
        return KT_LINE_SERVER;
    return kt_span_starts(content, "#:") ? KT_LINE_DIRECTIVE : KT_LINE_COMMENT;
}

/* In lower case, with `joiner` for each - and _. Too long a word is none of ours, and stays. */
static kt_span fold(kt_span word, char joiner, char room[KT_KEYWORD_SIZE])
{
    if (word.length >= KT_KEYWORD_SIZE)
        return word;
    for (size_t i = 0; i < word.length; i++) {
        char c = word.start[i];
        room[i] = (char)(c == '-' || c == '_' ? joiner : kt_lower_case(c));
    }
    room[word.length] = '\0';
    return (kt_span){room, word.length};
}

kt_directive_id kt_directive_named(kt_span name)
{
    char room[KT_KEYWORD_SIZE];
    name = fold(name, '-', room);
    kt_directive_id id = 0;
    while (id < KT_DIRECTIVE_COUNT && !kt_span_is(name, directives[id].name))
        id++;
    return id;
}

bool kt_directive_read(kt_directive_line *directive, kt_directive_id id, kt_span value)
{
    *directive = (kt_directive_line){.id = id, .written = value, .value = value};
    kt_value_type type = directives[id].type;
    if (value.length == 0 || value.length > VALUE_LIMIT)
        return false;
    if (directives[id].joiner != '\0')
        directive->value = fold(value, directives[id].joiner, directive->keyword);
    if (type == KT_VALUE_WORD)
        return kt_span_next_word(&value).length == directive->value.length;
    return type == KT_VALUE_TEXT || kt_read_quantity(type, value, &directive->number);
}

static ketama_status check_words(kt_span text, const char *path, unsigned line, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK && text.length > 0)
        status = kt_text_check_word(kt_span_next_word(&text), false, path, line, diag);
    return status;
}

bool kt_directive_split(kt_span text, kt_span *name, kt_span *value)
{
    size_t length = 0;
    while (length < text.length && text.start[length] != '=' && text.start[length] != ':')
        length++;
    kt_span sign = kt_span_skip(text, length);
    *name = kt_span_trim((kt_span){text.start, length});
    *value = kt_text_without_comment(
        kt_span_skip(sign, kt_span_starts(sign, ":=") ? 2 : KT_MIN(sign.length, 1)));
    /* In "route s: a.conf" the colon is the value's. */
    kt_span rest = *name;
    return kt_span_starts(sign, "=") ||
           (sign.length > 0 && kt_span_next_word(&rest).length == name->length);
}

static ketama_status refuse_name(kt_span name, kt_span text, const char *path, unsigned line,
                                 ketama_diag *diag)
{
    text = kt_text_without_comment(text);
    kt_span start = kt_before_password(text);
    if (start.length < text.length)
        return kt_fail_line(diag, path, line,
                            "unknown directive \"%.*s" KT_HIDDEN "\": " KT_PASSWORD_ADVICE,
                            KT_SPAN_ARGS(start));
    ketama_status status = check_words(name, path, line, diag);
    if (status != KETAMA_OK)
        return status;
    kt_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < KT_DIRECTIVE_COUNT; i++)
        kt_suggestion_offer(&suggestion, directives[i].name);
    if (suggestion.best != NULL)
        return kt_fail_line(diag, path, line, "unknown directive \"%.*s\"; did you mean \"%s\"?",
                            KT_SPAN_ARGS(name), suggestion.best);
    return kt_fail_line(diag, path, line,
                        "unknown directive \"%.*s\"; see `man ketama.conf` for the list, or start "
                        "the name with x- if it is your own",
                        KT_SPAN_ARGS(name));
}

static bool has_punctuation(kt_span value)
{
    return value.length > 0 && (strchr("\"'", value.start[0]) != NULL ||
                                strchr("\"',;", value.start[value.length - 1]) != NULL);
}

/* A namespace, a tag or a path may hold anything, so its oddities can only be warned of. */
static bool may_hold_anything(kt_directive_id id, kt_span value)
{
    const kt_directive *row = &directives[id];
    if (id == KT_HASH_TAG)
        return value.length <= strlen("{}");
    return row->type == KT_VALUE_TEXT ||
           (row->type == KT_VALUE_WORD && row->joiner == '\0' && id != KT_PIN);
}

enum { PHRASE_SIZE = 80 };

/* NULL if the value is good, but perhaps for its characters. */
static const char *fault_of_value(kt_directive_id id, kt_span value, bool is_read,
                                  char room[PHRASE_SIZE])
{
    kt_value_type type = directives[id].type;
    if (!may_hold_anything(id, value) && has_punctuation(value))
        return "write the value without quotes, and without a comma or semicolon after it";
    if (is_read)
        return NULL;
    if (type != KT_VALUE_NUMBER && kt_quantity_is_ambiguous(value))
        return KT_AMBIGUITY_ADVICE;
    snprintf(room, PHRASE_SIZE, "expected %s", expectations[type]);
    return room;
}

static ketama_status take_value(kt_directive_line *directive, kt_directive_id id, kt_span value,
                                const kt_line *line, const char *path, ketama_diag *diag)
{
    bool is_read = kt_directive_read(directive, id, value);
    ketama_status status = check_words(value, path, line->number, diag);
    if (may_hold_anything(id, value) && is_read && status == KETAMA_OK)
        return status;

    char what[PHRASE_SIZE];
    snprintf(what, sizeof what, "bad %s", directives[id].name);
    char room[PHRASE_SIZE];
    const char *fault = fault_of_value(id, value, is_read, room);
    /* A password may run on into what would be the comment, but an @ there proves nothing. */
    kt_span start = kt_before_password(kt_span_between(value.start, kt_span_end(line->content)));
    if (kt_find_password(value).length > 0)
        return kt_fail_line(diag, path, line->number,
                            "%s \"%.*s" KT_HIDDEN "\": " KT_PASSWORD_ADVICE, what,
                            KT_SPAN_ARGS(start));
    if (start.length < value.length)
        return kt_refuse_login(what, value, start,
                               fault != NULL ? fault : "that is not a valid value", path,
                               line->number, diag);
    if (status != KETAMA_OK || fault == NULL)
        return status;
    return kt_fail_line(diag, path, line->number, "%s \"%.*s\": %s", what, KT_SPAN_ARGS(value),
                        fault);
}

ketama_status kt_directive_line_parse(kt_directive_line *directive, const kt_line *line,
                                      const char *path, ketama_diag *diag)
{
    kt_span text = kt_span_skip(kt_span_trim(line->content), strlen("#:"));
    kt_span name;
    kt_span value;
    bool has_value = kt_directive_split(text, &name, &value);
    *directive = (kt_directive_line){.id = KT_DIRECTIVE_COUNT, .written = value, .value = value};
    if (kt_span_starts_any_case(name, "x-") || kt_span_starts_any_case(name, "x_"))
        return KETAMA_OK;
    if (!has_value)
        return kt_fail_line(diag, path, line->number,
                            "a line that starts with #: is a directive, and must read \"#: key = "
                            "value\"; for a comment, remove the colon");
    kt_directive_id id = kt_directive_named(name);
    return id == KT_DIRECTIVE_COUNT ? refuse_name(name, text, path, line->number, diag)
                                    : take_value(directive, id, value, line, path, diag);
}
