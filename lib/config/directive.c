#include "config/directive.h"

#include "base/diag.h"
#include "base/suggest.h"

enum { VALUE_LIMIT = 4096 };

static const kt_directive directives[KT_DIRECTIVE_COUNT] = {
    [KT_DIALECT] = {"dialect", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_HASH] = {"hash", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_HASH_TAG] = {"hash-tag", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_LABEL] = {"label", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_POINTS] = {"points", KT_VALUE_NUMBER, KT_SCOPE_PLACEMENT, false},
    [KT_PIN] = {"pin", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_ALGORITHM] = {"algorithm", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, false},
    [KT_TABLE_SIZE] = {"table-size", KT_VALUE_NUMBER, KT_SCOPE_PLACEMENT, false},
    [KT_UNHASHED_PREFIX] = {"unhashed-prefix", KT_VALUE_WORD, KT_SCOPE_PLACEMENT, true},
    [KT_SERVERS] = {"servers", KT_VALUE_NUMBER, KT_SCOPE_FILE, false},
    [KT_RELOAD_INTERVAL] = {"reload-interval", KT_VALUE_DURATION, KT_SCOPE_FILE, false},
    [KT_TIMEOUT] = {"timeout", KT_VALUE_DURATION, KT_SCOPE_CONNECTION, false},
    [KT_TRANSPORT] = {"transport", KT_VALUE_WORD, KT_SCOPE_CONNECTION, false},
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
    [KT_FAILOVER] = {"failover", KT_VALUE_WORD, KT_SCOPE_ROUTING, false},
    [KT_FAILOVER_TTL] = {"failover-ttl", KT_VALUE_DURATION, KT_SCOPE_ROUTING, false},
    [KT_HINT_MEMORY] = {"hint-memory", KT_VALUE_SIZE, KT_SCOPE_ROUTING, false},
    [KT_HOT_KEYS] = {"hot-keys", KT_VALUE_NUMBER, KT_SCOPE_CONNECTION, false},
    [KT_ROUTE] = {"route", KT_VALUE_TEXT, KT_SCOPE_ROUTING, true},
};

/* A value is a count and a unit, or a word that stands alone. */
static const struct {
    kt_value_type type;
    bool counted;
    const char *word;
    int64_t worth;
} units[] = {
    {KT_VALUE_NUMBER, true, "", 1},
    {KT_VALUE_SWITCH, false, "yes", 1},
    {KT_VALUE_SWITCH, false, "no", 0},
    {KT_VALUE_DURATION, true, "ms", KT_MILLISECOND},
    {KT_VALUE_DURATION, true, "s", KT_SECOND},
    {KT_VALUE_DURATION, true, "m", 60 * KT_SECOND},
    {KT_VALUE_DURATION, true, "h", 3600 * KT_SECOND},
    {KT_VALUE_DURATION, false, "off", KT_NEVER},
    {KT_VALUE_SIZE, true, "", 1},
    {KT_VALUE_SIZE, true, "KiB", 1 << 10},
    {KT_VALUE_SIZE, true, "MiB", 1 << 20},
    {KT_VALUE_SIZE, true, "GiB", 1 << 30},
};

static const char *const expectations[] = {
    [KT_VALUE_WORD] = "one word",
    [KT_VALUE_TEXT] = "a value",
    [KT_VALUE_NUMBER] = "a whole number",
    [KT_VALUE_SWITCH] = "yes or no",
    [KT_VALUE_DURATION] = "a whole number and a unit, such as 250ms, 5s, 10m or 1h",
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

bool kt_read_quantity(kt_value_type type, kt_span value, int64_t *number)
{
    kt_span digits = {value.start, 0};
    while (digits.length < value.length && kt_is_digit(value.start[digits.length]))
        digits.length++;
    kt_span unit = kt_span_trim(kt_span_skip(value, digits.length));

    for (size_t i = 0; i < KT_COUNT(units); i++) {
        if (units[i].type != type || !kt_span_is(unit, units[i].word))
            continue;
        uint64_t count = 1;
        bool valid = units[i].counted
                         ? kt_span_to_number(digits, (uint64_t)(KT_NEVER / units[i].worth), &count)
                         : digits.length == 0;
        *number = valid ? (int64_t)count * units[i].worth : 0;
        return valid;
    }
    return false;
}

static bool read_value(kt_directive_line *directive)
{
    kt_value_type type = directives[directive->id].type;
    kt_span rest = directive->value;
    if (rest.length == 0 || rest.length > VALUE_LIMIT)
        return false;
    if (type == KT_VALUE_WORD)
        return kt_span_next_word(&rest).length == directive->value.length;
    return type == KT_VALUE_TEXT || kt_read_quantity(type, directive->value, &directive->number);
}

/* A comment follows a blank, so that a value can hold a #. */
static kt_span without_comment(kt_span value)
{
    value = kt_span_trim(value);
    for (size_t i = 1; i < value.length; i++) {
        if (value.start[i] == '#' && kt_is_blank(value.start[i - 1]))
            value.length = i;
    }
    return kt_span_trim(value);
}

static ketama_status check_words(kt_span text, const char *path, unsigned line, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK && text.length > 0)
        status = kt_text_check_word(kt_span_next_word(&text), false, path, line, diag);
    return status;
}

static ketama_status find_directive(kt_directive_id *id, kt_span name, const char *path,
                                    unsigned line, ketama_diag *diag)
{
    for (*id = 0; *id < KT_DIRECTIVE_COUNT; ++*id) {
        if (kt_span_is(name, directives[*id].name))
            return KETAMA_OK;
    }
    ketama_status status = check_words(name, path, line, diag);
    if (status != KETAMA_OK)
        return status;
    kt_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < KT_DIRECTIVE_COUNT; i++)
        kt_suggestion_offer(&suggestion, directives[i].name);
    if (suggestion.best != NULL)
        return kt_fail_line(diag, path, line, "unknown directive \"%.*s\"; did you mean \"%s\"?",
                            KT_SPAN_ARGS(name), suggestion.best);
    return kt_fail_line(diag, path, line, "unknown directive \"%.*s\"; your own must start with x-",
                        KT_SPAN_ARGS(name));
}

ketama_status kt_directive_line_parse(kt_directive_line *directive, const kt_line *line,
                                      const char *path, ketama_diag *diag)
{
    kt_span name;
    kt_span value;
    bool has_value =
        kt_span_split(kt_span_skip(kt_span_trim(line->content), 2), '=', &name, &value);
    name = kt_span_trim(name);
    *directive = (kt_directive_line){.id = KT_DIRECTIVE_COUNT, .value = without_comment(value)};
    if (kt_span_starts(name, "x-"))
        return KETAMA_OK;
    if (!has_value)
        return kt_fail_line(diag, path, line->number,
                            "a line that starts with #: is a directive, "
                            "and must read \"#: key = value\"");

    ketama_status status = find_directive(&directive->id, name, path, line->number, diag);
    if (status == KETAMA_OK)
        status = check_words(directive->value, path, line->number, diag);
    if (status == KETAMA_OK && !read_value(directive))
        return kt_fail_line(diag, path, line->number, "bad %.*s \"%.*s\": expected %s",
                            KT_SPAN_ARGS(name), KT_SPAN_ARGS(directive->value),
                            expectations[directives[directive->id].type]);
    return status;
}
