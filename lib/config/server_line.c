#include "config/server_line.h"

#include "base/diag.h"
#include "config/login.h"

enum { DECIMALS_LIMIT = 6 };

bool kt_weight_parse(kt_span text, double *weight)
{
    kt_span whole_digits;
    kt_span decimal_digits;
    bool has_point = kt_span_split(text, '.', &whole_digits, &decimal_digits);
    uint64_t whole = 0;
    uint64_t decimals = 0;
    if (!kt_span_to_number(whole_digits, UINT32_MAX, &whole) ||
        decimal_digits.length > DECIMALS_LIMIT ||
        (has_point && !kt_span_to_number(decimal_digits, UINT64_MAX, &decimals)))
        return false;
    /* One division of two exact numbers rounds as strtod() does, and knows no locale. */
    uint64_t scale = 1;
    for (size_t i = 0; i < decimal_digits.length; i++)
        scale *= 10;
    *weight = (double)(whole * scale + decimals) / (double)scale;
    return true;
}

kt_span kt_weight_without_prefix(kt_span word)
{
    bool has_prefix = kt_span_starts_any_case(word, KT_WEIGHT_PREFIX);
    return kt_span_skip(word, has_prefix ? strlen(KT_WEIGHT_PREFIX) : 0);
}

static bool is_attribute(kt_span field)
{
    return kt_span_has_char(field, '=') && !kt_span_starts_any_case(field, KT_WEIGHT_PREFIX);
}

/* The next word before the comment. Only a path, a name, a zone or a URL's password can have a #
 * inside it. */
static kt_span next_field(kt_span *rest)
{
    kt_span word = kt_span_next_word(rest);
    kt_span field;
    kt_span comment;
    if (!kt_span_split(word, '#', &field, &comment))
        return word;
    kt_span plain = kt_address_without_scheme(field);
    if (kt_span_starts(plain, "/") || is_attribute(field) ||
        (plain.start != field.start && kt_is_url_with_password(word)))
        return word;
    rest->length = 0;
    return field;
}

static ketama_status take_weight(kt_server_line *server, kt_span word, const char *path,
                                 unsigned line, ketama_diag *diag)
{
    kt_span number = kt_weight_without_prefix(word);
    if (server->weight_text.length > 0 && number.start != word.start)
        return kt_fail_line(diag, path, line, "the weight is given twice; remove one");
    if (server->weight_text.length > 0)
        return kt_fail_line(diag, path, line,
                            "unexpected \"%.*s\" after the weight; put each server on its own "
                            "line, and start a comment with #",
                            KT_SPAN_ARGS(word));
    ketama_status status = kt_text_check_word(word, true, path, line, diag);
    if (status != KETAMA_OK)
        return status;
    if (!kt_weight_parse(number, &server->weight))
        return kt_fail_line(diag, path, line, "bad weight \"%.*s\": " KT_WEIGHT_ADVICE,
                            KT_SPAN_ARGS(word));
    server->weight_text = number;
    return KETAMA_OK;
}

static ketama_status take_attribute(kt_server_line *server, kt_span key, kt_span value,
                                    const char *path, unsigned line, ketama_diag *diag)
{
    kt_span *attribute = kt_span_is_any_case(key, "name")   ? &server->name
                         : kt_span_is_any_case(key, "zone") ? &server->zone
                                                            : NULL;
    if (attribute == NULL)
        return kt_fail_line(
            diag, path, line,
            "unknown attribute \"%.*s=\"; expected weight=, name= or zone=", KT_SPAN_ARGS(key));
    if (attribute->length > 0)
        return kt_fail_line(diag, path, line, "%.*s= is given twice; remove one",
                            KT_SPAN_ARGS(key));
    if (value.length == 0 || value.length > KT_NAME_LIMIT)
        return kt_fail_line(diag, path, line,
                            "%.*s= needs a value of 1 to %d bytes, with no space after the =",
                            KT_SPAN_ARGS(key), KT_NAME_LIMIT);
    *attribute = value;
    return kt_text_check_word(value, false, path, line, diag);
}

/* In a sasl-file that is mistaken for a pool file, "ada:2024 pass" starts as a server does. */
static bool may_start_login(const kt_address *address)
{
    return address->kind == KT_ADDRESS_NAME && address->has_port &&
           !kt_span_has_char(address->host, '.') && kt_may_hold_login(address->written);
}

/* Takes the place of a message that quotes `field`, if that may show a password. */
static ketama_status withhold_login(const kt_address *address, kt_span field, const char *path,
                                    unsigned line, ketama_diag *diag)
{
    static const char fault[] =
        "only a weight, name=, zone= and a # comment may follow the address";
    if (may_start_login(address))
        return kt_refuse_login("bad server", field, kt_before_login(address->written), fault, path,
                               line, diag);
    kt_span start = kt_before_login(field);
    bool is_in_value = kt_span_has_char(start, '=');
    if (start.length < field.length && !is_in_value)
        return kt_refuse_login("unexpected", field, start, fault, path, line, diag);
    return KETAMA_BAD_CONFIG;
}

static ketama_status take_fields(kt_server_line *server, const kt_line *line, const char *path,
                                 ketama_diag *diag)
{
    kt_span rest = line->content;
    *server = (kt_server_line){.weight = 1, .fields = next_field(&rest)};
    ketama_status status =
        kt_address_parse(&server->address, server->fields, path, line->number, diag);
    if (status == KETAMA_OK && server->address.weight.length > 0)
        status = take_weight(server, server->address.weight, path, line->number, diag);

    while (status == KETAMA_OK) {
        kt_span field = next_field(&rest);
        if (field.length == 0)
            break;
        kt_span key;
        kt_span value;
        kt_span_split(field, '=', &key, &value);
        status = is_attribute(field) ? take_attribute(server, key, value, path, line->number, diag)
                                     : take_weight(server, field, path, line->number, diag);
        server->fields = kt_span_between(server->fields.start, kt_span_end(field));
        if (status != KETAMA_OK)
            return withhold_login(&server->address, field, path, line->number, diag);
    }
    return status;
}

/* A password with a blank or a # in it is cut into several fields, so only the whole line shows it.
 * An @ in the comment proves nothing: it is more likely somebody's e-mail address. */
ketama_status kt_server_line_parse(kt_server_line *server, const kt_line *line, const char *path,
                                   ketama_diag *diag)
{
    ketama_status status = take_fields(server, line, path, diag);
    kt_span content = kt_text_without_comment(line->content);
    if (status != KETAMA_OK && kt_has_password(content) &&
        kt_find_password(content).start <= kt_span_end(server->fields))
        return kt_refuse_password(content, path, line->number, diag);
    return status;
}
