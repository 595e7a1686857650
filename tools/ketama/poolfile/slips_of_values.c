/* Values that are taken as written, with what another syntax would have taken off them. */
#include "poolfile/slips.h"

#include "base/secret.h"
#include "config/cell_line.h"

typedef enum value_kind { NAME = 1, ZONE = 2, PREFIX = 4, PATH = 8, ANY = 15 } value_kind;

typedef struct value {
    const char *what;
    value_kind kind;
    kt_span text;
} value;

enum { VALUES_IN_A_LINE = 3 };

static size_t values_of_server(const kt_server *server, value values[VALUES_IN_A_LINE])
{
    size_t count = 0;
    if (server->kind == KT_ADDRESS_SOCKET)
        values[count++] = (value){"socket's path", PATH, kt_span_of(server->host)};
    if (server->name != NULL)
        values[count++] = (value){"name", NAME, kt_span_of(server->name)};
    values[count++] = (value){"zone", ZONE, kt_span_of(server->zone)};
    return count;
}

/* The values that may hold anything. The parser has judged the others, and a tag is punctuation. */
static size_t values_here(const cli_subject *at, value values[VALUES_IN_A_LINE])
{
    if (at->server != NULL)
        return values_of_server(at->server, values);
    if (at->setting == NULL || at->setting->id == KT_HASH_TAG)
        return 0;
    const kt_directive *directive = kt_directive_of(at->setting->id);
    kt_span text = kt_span_of(at->setting->text);
    if (at->setting->id == KT_ROUTE) {
        values[0] = (value){"route's prefix", PREFIX, kt_span_next_word(&text)};
        values[1] = (value){"route's file", PATH, kt_span_trim(text)};
        return 2;
    }
    kt_cell_line cell;
    if (at->setting->id == KT_CELL && kt_cell_line_parse(&cell, text, NULL, 0, NULL) == KETAMA_OK) {
        values[0] = (value){"cell's file", PATH, cell.file};
        values[1] = (value){"cell's name", PATH, cell.name};
        return cell.has_name ? 2 : 1;
    }
    values[0] = (value){directive->name, directive->type == KT_VALUE_TEXT ? PATH : PREFIX, text};
    return 1;
}

typedef enum place { START = 1, END = 2, EITHER_END = 3, ANYWHERE = 4 } place;

/* The parser refuses the curly quotes of English and German, with all that deceives. */
static const struct {
    const char *marks; /* with blanks between */
    place where;
    value_kind kinds;
} strays[] = {
    {"\" ' ` \u00b4 \u00ab \u00bb \u2039 \u203a \u2032 \u2033 \u300c \u300d \u275d \u275e",
     EITHER_END, ANY},
    {", ; \u3001", EITHER_END, ANY},
    {", ;", ANYWHERE, NAME | ZONE},
    {"= <", START, ANY},
    {"\\", END, ANY},
    {". :", END, ZONE},
    {"( [ {", START, ZONE},
    {"(", START, NAME | PREFIX},
    {"${ $( {{ %(", ANYWHERE, ANY},
    {"$", START, ANY},
    {":# #{", ANYWHERE, PREFIX},
    {"#", ANYWHERE, ZONE},
};

static bool is_at(kt_span text, kt_span mark, place where)
{
    if (text.length < mark.length)
        return false;
    if (where == ANYWHERE)
        return memmem(text.start, text.length, mark.start, mark.length) != NULL;
    return ((where & START) != 0 && kt_span_has_prefix(text, mark)) ||
           ((where & END) != 0 &&
            kt_span_equal(kt_span_skip(text, text.length - mark.length), mark));
}

/* A path may have blanks, so it also takes in a comment of another syntax. */
static kt_span foreign_comment_in(kt_span path)
{
    kt_span_next_word(&path);
    kt_span word;
    while ((word = kt_span_next_word(&path)).length > 0 && !kt_span_starts(word, ";") &&
           !kt_span_starts(word, "//"))
        continue;
    return word;
}

static kt_span stray_in(value candidate)
{
    for (size_t i = 0; i < KT_COUNT(strays); i++) {
        kt_span rest = kt_span_of((strays[i].kinds & candidate.kind) != 0 ? strays[i].marks : "");
        for (kt_span mark; (mark = kt_span_next_word(&rest)).length > 0;) {
            if (is_at(candidate.text, mark, strays[i].where))
                return mark;
        }
    }
    return foreign_comment_in(candidate.text);
}

/* Of the prefix on this line, if it is a quote or a star. A route's quote is punctuation. */
static char literal_end(const cli_subject *at)
{
    value values[VALUES_IN_A_LINE];
    const char *ends = cli_setting_here(at, KT_UNHASHED_PREFIX) != NULL ? "\"'*"
                       : cli_setting_here(at, KT_ROUTE) != NULL         ? "*"
                                                                        : NULL;
    if (ends == NULL || values_here(at, values) == 0)
        return '\0';
    const char *found = strchr(ends, kt_span_end(values[0].text)[-1]);
    return (char)(found != NULL ? *found : '\0');
}

/* As when it is copied from php.ini, or taken for a pattern. */
void cli_slip_literal_prefix(const cli_subject *at, kt_buffer *message)
{
    char last = literal_end(at);
    if (last != '\0')
        kt_buffer_printf(message,
                         "a prefix is matched literally, so this one matches only keys that have "
                         "the %c too; remove that character",
                         last);
}

static const char *shown(const cli_subject *at, value candidate, char room[KT_SHOWN_SIZE])
{
    bool is_secret = at->setting != NULL && kt_may_be_password(at->setting);
    return is_secret ? KT_HIDDEN : kt_hide_passwords(candidate.text, room, KT_SHOWN_SIZE);
}

void cli_slip_punctuation(const cli_subject *at, kt_buffer *message)
{
    value values[VALUES_IN_A_LINE];
    size_t count = literal_end(at) == '\0' ? values_here(at, values) : 0;
    for (size_t i = 0; i < count; i++) {
        char room[KT_SHOWN_SIZE];
        kt_span mark = stray_in(values[i]);
        if (mark.length > 0)
            kt_buffer_printf(message, "%sthe %s is %s with the %.*s in it",
                             message->length > 0 ? ", and " : "", values[i].what,
                             shown(at, values[i], room), KT_SPAN_ARGS(mark));
    }
    if (message->length > 0)
        kt_buffer_printf(message,
                         ". Values are read literally; remove what is not part of the value");
}

void cli_slip_password(const cli_subject *at, kt_buffer *message)
{
    value values[VALUES_IN_A_LINE];
    size_t count = values_here(at, values);
    for (size_t i = 0; i < count && message->length == 0; i++) {
        bool is_label = (values[i].kind & (NAME | ZONE)) != 0;
        if (kt_is_url_with_password(values[i].text) ||
            (is_label && kt_find_password(values[i].text).length > 0) ||
            (at->setting != NULL && kt_may_be_password(at->setting)))
            kt_buffer_printf(message, "the %s seems to hold a login, and " KT_PASSWORD_ADVICE,
                             values[i].what);
    }
}
