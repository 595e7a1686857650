#include "base/secret.h"

/* Longer than any value or message. It keeps the search quick on a line of megabytes. */
enum { SEARCH_LIMIT = 8192 };

/* A setting whose name ends in one of these holds a password. */
static const char *const secret_names[] = {"password", "passwd", "pass", "pwd", "secret", "auth"};

static kt_span up_to_any(kt_span text, const char *set)
{
    kt_span head = {text.start, 0};
    while (head.length < text.length && !kt_is_one_of(text.start[head.length], set))
        head.length++;
    return head;
}

/* Text may be hidden twice, first as a piece and then as part of a message. */
static bool is_hidden(kt_span text)
{
    return kt_span_is(up_to_any(text, "@\"':;, "), KT_HIDDEN);
}

bool kt_resembles_port(kt_span text)
{
    enum { LONGEST = 7, SLIPS = 2 };
    size_t digits = 0;
    for (size_t i = 0; i < text.length; i++)
        digits += kt_is_digit(text.start[i]);
    return text.length <= LONGEST && text.length - digits <= KT_MIN(digits, SLIPS);
}

#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_.-" KT_DIGITS

/* A password may well start with a $ or a %, so without braces the name must speak of a port. */
bool kt_starts_with_variable(kt_span text)
{
    kt_span name = kt_span_skip_all(text, "${(%<");
    kt_span opener = kt_span_between(text.start, name.start);
    kt_span after = kt_span_skip_all(name, NAME_CHARACTERS);
    name = kt_span_between(name.start, after.start);
    after = kt_span_skip_all(after, "})%>");
    if (opener.length == 0 || (after.length > 0 && !kt_is_one_of(*after.start, ":/?,;\"' \t")))
        return false;
    bool is_evident = kt_span_is(opener, "${") || kt_span_is(opener, "{{");
    for (; !is_evident && name.length > 0; name = kt_span_skip(name, 1))
        is_evident = kt_span_starts_any_case(name, "port");
    return is_evident;
}

static bool starts_with_socket_url(kt_span text)
{
    return kt_span_starts_any_case(text, "unix:///") ||
           kt_span_starts_any_case(text, "memcached:///") ||
           (kt_span_starts_any_case(text, "unix:/") && !kt_span_starts_any_case(text, "unix://"));
}

/* One in a socket's path does not count: systemd's instances have unix:/run/memcached@1.sock. */
static const char *last_at_sign(kt_span text)
{
    const char *last = NULL;
    while (text.length > 0) {
        last = text.start[0] == '@' ? text.start : last;
        text = starts_with_socket_url(text)
                   ? kt_span_skip_all(kt_span_skip(text, up_to_any(text, "/").length),
                                      NAME_CHARACTERS "/@")
                   : kt_span_skip(text, 1);
    }
    return last;
}

/* `rest` follows a "://". A user with no password may be a token, so it is hidden as one. */
static kt_span password_of_url(kt_span rest, const char *at_sign)
{
    kt_span user = up_to_any(rest, ":/[ \t");
    kt_span after = kt_span_skip(rest, user.length);
    bool has_colon = kt_span_starts(after, ":");
    after = kt_span_skip(after, has_colon);
    if (at_sign != NULL && has_colon && at_sign >= after.start)
        return kt_span_between(after.start, at_sign);
    if (at_sign != NULL && at_sign >= user.start && at_sign < kt_span_end(user))
        return kt_span_between(user.start, at_sign);
    bool cut_short = has_colon && !kt_resembles_port(up_to_any(after, ":/?,;\"' \t")) &&
                     !kt_starts_with_variable(after);
    return (kt_span){after.start, cut_short ? after.length : 0};
}

/* `rest` follows a colon. What is like a port or a line number there starts a password only if
 * plain words lead on to the @: not in "a.conf:3: x@y", "a:1 name=x@y" or "a:1 is in /x@y". */
static kt_span password_of_user(kt_span rest, const char *at_sign)
{
    if (at_sign == NULL || at_sign < rest.start)
        return (kt_span){rest.start, 0};
    kt_span password = kt_span_between(rest.start, at_sign);
    bool has_blank = up_to_any(password, " \t").length < password.length;
    kt_span first = up_to_any(password, ":] \t");
    bool is_plain = up_to_any(password, ":=#/\"").length == password.length;
    if (has_blank && kt_resembles_port(first) && (first.length == 0 || !is_plain))
        password.length = 0;
    return password;
}

/* Takes from the end of `text` all that is in `set`, and returns that. */
static kt_span take_last(kt_span *text, const char *set)
{
    const char *end = kt_span_end(*text);
    while (text->length > 0 && kt_is_one_of(text->start[text->length - 1], set))
        text->length--;
    return kt_span_between(kt_span_end(*text), end);
}

/* A colon or blanks, but not both as in "a.conf:3: ". It takes them from `text`. */
static bool ends_in_separator(kt_span *text)
{
    return take_last(text, " \t").length > 0 || kt_span_is(take_last(text, ":"), ":");
}

/* HOST:PORT, and perhaps a weight. The host needs a dot or brackets, unlike the key "user:42". */
static bool ends_in_server(kt_span text)
{
    for (int numbers = 0; numbers < 2 && take_last(&text, KT_DIGITS).length > 0; numbers++) {
        bool is_port = kt_span_is(take_last(&text, ": \t"), ":");
        kt_span before = text;
        kt_span host = take_last(&before, NAME_CHARACTERS "]");
        if (is_port &&
            (up_to_any(host, ".]").length < host.length || kt_span_is(host, "localhost")))
            return true;
    }
    return false;
}

/* As in "HOST:PORT:USER:PASSWORD" and "HOST:PORT USER:PASSWORD". `head` is all before the colon. */
static bool follows_server_and_user(kt_span head, kt_span rest)
{
    kt_span first = up_to_any(rest, ":/?,;\"' \t");
    return !kt_resembles_port(first) && !kt_starts_with_variable(rest) &&
           kt_span_skip_all(take_last(&head, NAME_CHARACTERS "@"), KT_DIGITS ".").length > 0 &&
           ends_in_separator(&head) && ends_in_server(head);
}

static bool ends_in_secret_name(kt_span text)
{
    for (size_t i = 0; i < KT_COUNT(secret_names); i++) {
        size_t length = strlen(secret_names[i]);
        if (text.length >= length &&
            kt_span_is_any_case(kt_span_skip(text, text.length - length), secret_names[i]))
            return true;
    }
    return false;
}

/* `sign` is the = or the colon. Since "cannot open /etc/password: ..." and "auth:11211" have one
 * too, a colon counts only as in JSON and YAML: between quotes, or after the first word. */
static bool sets_password(kt_span text, const char *sign)
{
    kt_span name = kt_span_between(text.start, sign);
    while (name.length > 0 && kt_is_one_of(name.start[name.length - 1], "\"' \t"))
        name.length--;
    if (!ends_in_secret_name(name))
        return false;
    bool opens_text = kt_span_end(up_to_any(kt_span_skip_all(text, "#:- \t"), ":/ \t")) == sign &&
                      sign + 1 < kt_span_end(text) && kt_is_blank(sign[1]);
    kt_span value = kt_span_skip_all(kt_span_between(sign + 1, kt_span_end(text)), " \t");
    bool are_quoted =
        kt_span_end(name) != sign && value.length > 0 && kt_is_one_of(*value.start, "\"'");
    return *sign == '=' || are_quoted || opens_text;
}

static kt_span password_after(kt_span text, const char *sign, const char *at_sign)
{
    kt_span rest = kt_span_between(sign + 1, kt_span_end(text));
    if (sets_password(text, sign))
        return kt_span_skip_all(rest, "> \t");
    if (*sign == '=')
        return (kt_span){rest.start, 0};
    if (follows_server_and_user(kt_span_between(text.start, sign), rest) &&
        (at_sign == NULL || at_sign < sign))
        return rest;
    return kt_span_starts(rest, "//") ? password_of_url(kt_span_skip(rest, 2), at_sign)
                                      : password_of_user(rest, at_sign);
}

/* In "tcp://a:1?password=p@w" the @ is the password's, which goes on to the end. */
static bool holds_setting(kt_span text, kt_span password)
{
    for (const char *at = password.start; at < kt_span_end(password); at++) {
        if (*at == '=' && sets_password(text, at))
            return true;
    }
    return false;
}

kt_span kt_find_password(kt_span text)
{
    kt_span head = {text.start, KT_MIN(text.length, SEARCH_LIMIT)};
    const char *at_sign = last_at_sign(text);
    at_sign = at_sign != NULL ? KT_MIN(at_sign, kt_span_end(head)) : NULL;
    for (size_t i = 0; i < head.length; i++) {
        if (head.start[i] != ':' && head.start[i] != '=')
            continue;
        kt_span found = password_after(head, head.start + i, at_sign);
        if (found.length == 0 || is_hidden(found))
            continue;
        bool goes_on = kt_span_end(found) == kt_span_end(head) || holds_setting(head, found);
        return goes_on ? kt_span_between(found.start, kt_span_end(text)) : found;
    }
    return (kt_span){kt_span_end(text), 0};
}

bool kt_is_url_with_password(kt_span text)
{
    return kt_span_has_text(text, "://") && kt_find_password(text).length > 0;
}

static void put(char *room, size_t size, size_t *used, kt_span part)
{
    size_t length = KT_MIN(part.length, size - 1 - *used);
    if (length > 0)
        memcpy(room + *used, part.start, length);
    *used += length;
    room[*used] = '\0';
}

const char *kt_hide_passwords(kt_span text, char *room, size_t size)
{
    size_t used = 0;
    for (kt_span found; used + 1 < size && (found = kt_find_password(text)).length > 0;) {
        put(room, size, &used, kt_span_between(text.start, found.start));
        put(room, size, &used, kt_span_of(KT_HIDDEN));
        text = kt_span_between(kt_span_end(found), kt_span_end(text));
    }
    put(room, size, &used, text);
    return room;
}
