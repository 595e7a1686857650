#include "config/login.h"

#include "base/diag.h"
#include "config/text.h"

static bool is_made_of(kt_span text, const char *set)
{
    return text.length > 0 && kt_span_skip_all(text, set).length == 0;
}

/* 11200 to 11299. Any other number could start a password, as in "2024!pass". */
static bool starts_with_usual_port(kt_span text)
{
    return kt_span_starts(text, "112") &&
           text.length - kt_span_skip_all(text, KT_DIGITS).length == strlen("11211");
}

/* With or without a port. A password of hex digits lacks the "::", and has fewer colons. */
static bool is_bare_ipv6(kt_span word)
{
    enum { COLONS_IN_FULL = 7 };
    kt_span number;
    kt_span interface;
    kt_span_split(word, '%', &number, &interface);

    return is_made_of(number, KT_DIGITS "abcdefABCDEF.:") &&
           (kt_span_count(number, ':') >= COLONS_IN_FULL || kt_span_has_text(number, "::"));
}

/* `head` runs from the colon before, or from the start, and `rest` to the end of the word. */
static bool is_colon_of_address(kt_span head, kt_span rest)
{
    head = kt_span_skip_all(head, "/");
    if (is_made_of(head, KT_DIGITS))
        return kt_resembles_port(rest) || kt_starts_with_variable(rest); /* a weight */
    bool follows_ip = is_made_of(head, KT_DIGITS ".") || kt_span_starts(head, "]");
    bool follows_scheme = kt_span_starts(rest, "//") ||
                          (kt_span_is_any_case(head, "unix") && kt_span_starts(rest, "/"));
    return follows_ip || follows_scheme || starts_with_usual_port(rest) ||
           kt_starts_with_variable(rest);
}

/* From the bracket that closes an IPv6 address, whose own colons mean nothing here. */
static kt_span past_ipv6(kt_span text)
{
    if (!kt_span_starts(kt_span_skip_all(text, "/"), "["))
        return text;
    const char *bracket = memchr(text.start, ']', text.length);
    return bracket != NULL ? kt_span_between(bracket, kt_span_end(text))
                           : kt_span_skip_all(text, KT_DIGITS "abcdefABCDEF.:/[");
}

kt_span kt_before_login(kt_span word)
{
    if (is_bare_ipv6(word))
        return word;
    kt_span head;
    for (kt_span rest = word; kt_span_split(past_ipv6(rest), ':', &head, &rest);) {
        if (!is_colon_of_address(head, rest))
            return kt_span_between(word.start, rest.start);
    }
    return word;
}

/* Without the @ or the =, "tcp://host:http" would count: it is hidden, but its fault is the port.
 */
bool kt_has_password(kt_span text)
{
    return kt_find_password(text).length > 0 &&
           (kt_span_has_char(text, '@') || kt_span_has_char(text, '='));
}

ketama_status kt_refuse_password(kt_span text, const char *path, unsigned line, ketama_diag *diag)
{
    kt_span start = kt_before_login(kt_before_password(text));
    return kt_fail_line(diag, path, line, "bad server \"%.*s" KT_HIDDEN "\": " KT_PASSWORD_ADVICE,
                        KT_SPAN_ARGS(start));
}

ketama_status kt_refuse_login(const char *what, kt_span word, kt_span start, const char *fault,
                              const char *path, unsigned line, ketama_diag *diag)
{
    const char *deceiver = kt_text_deceiver_in(word);
    return kt_fail_line(diag, path, line,
                        "%s \"%.*s" KT_HIDDEN "\": %s%s (" KT_HIDDEN
                        " hides a possible password; for a login, use \"#: sasl-file = FILE\")",
                        what, KT_SPAN_ARGS(start), deceiver != NULL ? "it has " : "",
                        deceiver != NULL ? deceiver : fault);
}
