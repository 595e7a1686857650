#include "config/address.h"

#include "base/diag.h"
#include "config/login.h"
#include "config/text.h"

#include <arpa/inet.h>
#include <sys/un.h>

enum { HOST_LIMIT = 253, SOCKET_LIMIT = sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1 };

static const struct {
    const char *scheme;
    bool of_socket;
} schemes[] = {
    {"tcp://", false}, {"memcached://", false}, {"memcache://", false},
    {"unix://", true}, {"unix:", true},         {"memcached://", true},
};

kt_span kt_address_without_scheme(kt_span word)
{
    for (size_t i = 0; i < KT_COUNT(schemes); i++) {
        if (!kt_span_starts_any_case(word, schemes[i].scheme))
            continue;
        kt_span rest = kt_span_skip(word, strlen(schemes[i].scheme));
        if (kt_span_starts(rest, "/") != schemes[i].of_socket || kt_span_starts(rest, "//"))
            continue;
        if (!schemes[i].of_socket && rest.length > 0 && rest.start[rest.length - 1] == '/')
            rest.length--;
        return rest;
    }
    return word;
}

static bool is_host_character(char c)
{
    return kt_is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '.' || c == '-' ||
           c == '_';
}

static bool all_are(kt_span span, bool (*test)(char c))
{
    for (size_t i = 0; i < span.length; i++) {
        if (!test(span.start[i]))
            return false;
    }
    return true;
}

static bool is_digit_or_dot(char c)
{
    return kt_is_digit(c) || c == '.';
}

static bool is_numeric_address(int family, kt_span host)
{
    char text[INET6_ADDRSTRLEN] = "";
    struct in6_addr binary;
    if (host.length >= sizeof text)
        return false;
    memcpy(text, host.start, host.length);
    return inet_pton(family, text, &binary) == 1;
}

static bool is_ipv6(kt_span host)
{
    kt_span number;
    kt_span interface;
    bool scoped = kt_span_split(host, '%', &number, &interface);
    return is_numeric_address(AF_INET6, number) && all_are(interface, is_host_character) &&
           (!scoped || interface.length > 0);
}

/* Each take_ function returns NULL, or what is wrong. `rest` is what follows the host. */

static const char *take_bracketed_host(kt_address *address, kt_span word, kt_span *rest)
{
    address->kind = KT_ADDRESS_IPV6;
    if (!kt_span_split(kt_span_skip(word, 1), ']', &address->host, rest))
        return "the closing bracket is missing";
    if (!is_ipv6(address->host))
        return "the brackets do not hold an IPv6 address";
    return rest->length > 0 && rest->start[0] != ':' ? "expected :port after the bracket" : NULL;
}

static const char *take_plain_host(kt_address *address, kt_span word, kt_span *rest)
{
    if (kt_span_count(word, ':') > 2 || is_ipv6(word))
        return "too many colons; an IPv6 address needs brackets, as in [::1]:11211";
    kt_span_split(word, ':', &address->host, rest);
    *rest = kt_span_skip(word, address->host.length);
    if (address->host.length == 0)
        return "the host is missing";
    if (!all_are(address->host, is_host_character) || address->host.start[0] == '-')
        return "a host name may have only letters, digits, dots, dashes and underscores";
    if (!all_are(address->host, is_digit_or_dot))
        return NULL;
    address->kind = KT_ADDRESS_IPV4;
    return is_numeric_address(AF_INET, address->host)
               ? NULL
               : "an IPv4 address is four numbers from 0 to 255, such as 127.0.0.1";
}

static const char *take_port(kt_address *address, kt_span word, kt_span rest)
{
    kt_span port;
    bool weighted = kt_span_split(kt_span_skip(rest, 1), ':', &port, &address->weight);
    uint64_t number = 0;
    if (port.length > 5 || !kt_span_to_number(port, UINT16_MAX, &number) || number == 0)
        return "the port must be a number from 1 to 65535";
    address->port = (uint16_t)number;
    address->has_port = true;
    address->spelling = kt_span_between(word.start, kt_span_end(port));
    return weighted && address->weight.length == 0 ? "no weight follows the second colon" : NULL;
}

static const char *take_address(kt_address *address, kt_span word)
{
    if (word.length == 0)
        return "it is empty";
    if (word.start[0] == '/') {
        address->kind = KT_ADDRESS_SOCKET;
        address->host = word;
        if (kt_span_starts(word, "//"))
            return "start a comment with #, or a socket's path with a single slash";
        return word.length > SOCKET_LIMIT ? "the path is too long for a socket" : NULL;
    }
    kt_span rest;
    address->port = KT_DEFAULT_PORT;
    const char *fault = word.start[0] == '[' ? take_bracketed_host(address, word, &rest)
                                             : take_plain_host(address, word, &rest);
    if (fault != NULL)
        return fault;
    if (address->host.length > HOST_LIMIT)
        return "the host name is over 253 characters";
    return rest.length > 0 ? take_port(address, word, rest) : NULL;
}

/* What is wrong with a URL, apart from its host and port. */
static const char *url_fault(kt_span word, kt_span plain)
{
    if (kt_span_starts(word, "/") || !(plain.start != word.start || kt_span_has_text(word, "://")))
        return NULL;
    if (plain.start == word.start)
        return "a URL must read tcp://HOST, memcached://HOST or unix:/PATH; for TLS, add "
               "\"#: tls = yes\"";
    if (kt_span_has_text(plain, "?"))
        return "URL options are not supported; write the weight after a space, or convert the URL "
               "with `ketama import`";
    return NULL;
}

static bool has_variable(kt_span word)
{
    kt_span piece;
    while (!kt_starts_with_variable(word) && kt_span_split(word, ':', &piece, &word))
        continue;
    return kt_starts_with_variable(word);
}

/* Whether all that would be hidden as a password is a slip in a port: 0, or after a host
 * with a dot, five digits or a near miss of 11211. Six other digits may well be a password. */
static bool is_mistyped_port(kt_span word)
{
    kt_span host = kt_before_login(word);
    kt_span port = kt_span_skip(word, host.length);
    if (kt_span_is(port, "0"))
        return true;
    bool is_short_number = port.length <= strlen("65535") && all_are(port, kt_is_digit);
    return (kt_span_has_char(host, '.') || kt_span_is(host, "localhost:")) &&
           (is_short_number || (kt_span_starts(port, "112") && kt_resembles_port(port)));
}

ketama_status kt_address_parse(kt_address *address, kt_span word, const char *path, unsigned line,
                               ketama_diag *diag)
{
    kt_span plain = kt_address_without_scheme(word);
    *address = (kt_address){.written = word, .spelling = plain};
    const char *fault = url_fault(word, plain);
    if (fault == NULL)
        fault = take_address(address, plain);
    if (address->weight.length > 0)
        address->written = kt_span_between(word.start, kt_span_end(address->spelling));
    if (fault != NULL && kt_has_password(word))
        return kt_refuse_password(word, path, line, diag);
    if (fault != NULL && has_variable(plain))
        fault = "a variable is not expanded in a pool file; write its value instead";
    /* The weight is the caller's to judge and to quote, unless it may be a password's end. */
    if (fault == NULL && address->weight.length > 0 && kt_may_hold_login(word) &&
        !all_are(address->weight, is_digit_or_dot))
        fault = "the weight after the second colon must be a plain number";
    if (fault != NULL && kt_may_hold_login(word) && !is_mistyped_port(word))
        return kt_refuse_login("bad address", word, kt_before_login(word), fault, path, line, diag);
    ketama_status status = kt_text_check_word(word, !kt_span_starts(plain, "/"), path, line, diag);
    if (status == KETAMA_OK && fault != NULL)
        return kt_fail_line(diag, path, line, "bad address \"%s\": %s", kt_shown(word), fault);
    return status;
}

bool kt_address_has_password(kt_span text)
{
    return kt_has_password(text) ||
           (kt_may_hold_login(text) && !kt_span_starts_any_case(text, "name="));
}

ketama_status kt_address_refuse_password(kt_span text, const char *path, unsigned line,
                                         ketama_diag *diag)
{
    kt_address address;
    ketama_status status = kt_address_parse(&address, text, path, line, diag);
    return status != KETAMA_OK ? status : kt_refuse_password(text, path, line, diag);
}

size_t kt_address_format(const kt_address *address, char out[KT_ADDRESS_SIZE])
{
    bool bracketed = address->kind == KT_ADDRESS_IPV6;
    size_t length = 0;
    if (bracketed)
        out[length++] = '[';
    memcpy(out + length, address->host.start, address->host.length);
    length += address->host.length;
    if (bracketed)
        out[length++] = ']';
    if (address->kind != KT_ADDRESS_SOCKET) {
        out[length++] = ':';
        length += kt_put_decimal(out + length, address->port);
    }
    out[length] = '\0';
    return length;
}
