#include "etcd/options.h"

#include "base/diag.h"
#include "cli/output.h"
#include "config/file.h"
#include "config/text.h"
#include "etcd/name.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <unistd.h>

#define DEFAULT_TIMEOUT (10 * KT_SECOND)
#define LONGEST_TIMEOUT (3600 * KT_SECOND)
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" KT_DIGITS "._-"

static const char *const tls_options[] = {"etcd-ca", "etcd-cert", "etcd-key"};

static const struct {
    const char *option, *needs;
} companions[] = {{"etcd-key", "etcd-cert"}, {"etcd-password-file", "etcd-user"}};

bool cli_etcd_is_wanted(const cli_call *call)
{
    static const cli_option rows[] = {CLI_ETCD_OPTIONS};
    for (size_t i = 0; i < KT_COUNT(rows); i++) {
        if (cli_flag(call, rows[i].name))
            return true;
    }
    return false;
}

static bool is_loopback(kt_span host)
{
    char *text = cli_need(kt_span_copy(host));
    struct in_addr four;
    struct in6_addr six;
    bool found = kt_span_is_any_case(host, "localhost") ||
                 (inet_pton(AF_INET, text, &four) == 1 && ntohl(four.s_addr) >> 24 == 127) ||
                 (inet_pton(AF_INET6, text, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six));
    free(text);
    return found;
}

/* `rest` is what follows the scheme: HOST[:PORT][/PATH]. */
static bool find_host(kt_span rest, kt_span *host)
{
    kt_span authority;
    kt_span path;
    kt_span_split(rest, '/', &authority, &path);
    kt_span after = kt_span_skip_all(authority, NAME_CHARACTERS);
    *host = kt_span_between(authority.start, after.start);
    if (kt_span_starts(authority, "[") &&
        (!kt_span_split(kt_span_skip(authority, 1), ']', host, &after) ||
         kt_span_skip_all(*host, KT_DIGITS "abcdefABCDEF:.").length > 0))
        return false;
    uint64_t port = 0;
    bool has_port = kt_span_starts(after, ":") &&
                    kt_span_to_number(kt_span_skip(after, 1), UINT16_MAX, &port) && port > 0;
    return host->length > 0 && (after.length == 0 || has_port) &&
           kt_span_skip_all(path, NAME_CHARACTERS "/").length == 0;
}

static bool add_endpoint(cli_etcd_options *options, const cli_call *call, kt_span url)
{
    bool is_secure = kt_span_starts_any_case(url, "https://");
    kt_span host;
    if ((!is_secure && !kt_span_starts_any_case(url, "http://")) ||
        !find_host(kt_span_skip(url, strlen(is_secure ? "https://" : "http://")), &host)) {
        cli_usage_error(call->command,
                        "--etcd takes an http or https URL with a host and port, not \"%.*s\"",
                        KT_SPAN_ARGS(url));
        return false;
    }
    /* So that a forgotten letter cannot mean plain text. */
    for (size_t i = 0; i < KT_COUNT(tls_options) && !is_secure; i++) {
        if (cli_flag(call, tls_options[i])) {
            cli_usage_error(call->command, "--%s needs an https URL, not %.*s", tls_options[i],
                            KT_SPAN_ARGS(url));
            return false;
        }
    }
    while (kt_span_ends(url, "/"))
        url.length--;
    options->endpoints = cli_need(
        kt_array_grow(options->endpoints, options->endpoint_count, sizeof *options->endpoints));
    options->endpoints[options->endpoint_count++] =
        (cli_endpoint){cli_need(kt_span_copy(url)), is_loopback(host)};
    return true;
}

static bool read_endpoints(cli_etcd_options *options, const cli_call *call)
{
    const char *list = NULL;
    for (size_t i = 0; (list = cli_value_at(call, "etcd", i)) != NULL; i++) {
        if (strchr(list, '@') != NULL) {
            cli_usage_error(call->command, "a login does not belong in the URL of --etcd; give "
                                           "--etcd-user and --etcd-password-file");
            return false;
        }
        kt_span rest = kt_span_of(list);
        for (bool more = true; more;) {
            kt_span url;
            more = kt_span_split(rest, ',', &url, &rest);
            if (!add_endpoint(options, call, kt_span_trim(url)))
                return false;
        }
    }
    if (options->endpoint_count == 0)
        cli_usage_error(call->command, "give --etcd URL, the address of an etcd member");
    return options->endpoint_count > 0;
}

static bool read_pool(cli_etcd_options *options, const cli_call *call)
{
    options->pool = cli_value(call, "pool");
    if (options->pool == NULL)
        cli_usage_error(call->command, "give --pool NAME, the pool's name in etcd");
    else if (!cli_etcd_is_name(options->pool))
        cli_usage_error(call->command, "--pool takes " CLI_ETCD_NAME_RULE ", not \"%s\"",
                        options->pool);
    else
        return true;
    return false;
}

static bool check_companions(const cli_call *call)
{
    for (size_t i = 0; i < KT_COUNT(companions); i++) {
        if (cli_flag(call, companions[i].option) && !cli_flag(call, companions[i].needs)) {
            cli_usage_error(call->command, "--%s needs --%s", companions[i].option,
                            companions[i].needs);
            return false;
        }
    }
    return true;
}

static bool check_tls_files(const cli_call *call)
{
    for (size_t i = 0; i < KT_COUNT(tls_options); i++) {
        const char *path = cli_value(call, tls_options[i]);
        if (path != NULL && access(path, R_OK) != 0) {
            cli_fail(CLI_BAD_INPUT, "cannot read --%s %s: %s", tls_options[i], path,
                     kt_errno_text(errno));
            return false;
        }
    }
    return true;
}

static bool is_utf8(kt_span text)
{
    json_t *string = json_stringn(text.start, text.length);
    json_decref(string);
    return string != NULL;
}

/* However an editor saved it. */
static void take_first_line(kt_buffer *line, const kt_buffer *bytes)
{
    kt_text text;
    kt_line first = {0};
    if (kt_text_decode(&text, kt_buffer_span(bytes), NULL, NULL) == KETAMA_OK &&
        kt_text_next_line(&(kt_span){text.utf8.start, text.utf8.length}, &first))
        kt_buffer_append(line, first.content.start, first.content.length);
    kt_text_clear(&text);
}

/* No message has the path, which may be a password by mistake. */
static bool read_password(kt_buffer *password, const char *path)
{
    if (path == NULL) {
        const char *variable = getenv(CLI_ETCD_PASSWORD_VARIABLE);
        kt_buffer_printf(password, "%s", variable != NULL ? variable : "");
        return true;
    }
    kt_buffer bytes = {0};
    bool is_read = kt_file_read(path, &bytes, NULL, NULL) == KETAMA_OK;
    if (is_read)
        take_first_line(password, &bytes);
    else
        cli_fail(CLI_BAD_INPUT, "cannot read the file given to --etcd-password-file; give the path "
                                "of a file that holds the password, not the password itself");
    kt_buffer_clear(&bytes);
    return is_read;
}

kt_buffer cli_etcd_password(const cli_etcd_options *options)
{
    kt_buffer bytes = {0};
    kt_buffer password = {0};
    if (options->password_file != NULL &&
        kt_file_read_regular(options->password_file, &bytes, &(kt_stamp){0}, NULL) == KETAMA_OK)
        take_first_line(&password, &bytes);
    kt_buffer_clear(&bytes);
    if (password.length == 0 || !is_utf8(kt_buffer_span(&password))) {
        kt_buffer_clear(&password);
        kt_buffer_append(&password, options->password.data, options->password.length);
    }
    return password;
}

static bool read_login(cli_etcd_options *options, const cli_call *call)
{
    if ((options->user = cli_value(call, "etcd-user")) == NULL)
        return true;
    if (!read_password(&options->password, options->password_file))
        return false;
    if (options->password.length == 0)
        cli_usage_error(
            call->command,
            "--etcd-user needs a password. Give it only the user's name, and put the password in "
            "the first line of --etcd-password-file or in $" CLI_ETCD_PASSWORD_VARIABLE);
    else if (!is_utf8(kt_span_of(options->user)) || !is_utf8(kt_buffer_span(&options->password)))
        cli_fail(CLI_BAD_INPUT, "the etcd user or password is not valid UTF-8, which etcd "
                                "requires; check --etcd-user, and save the password as UTF-8");
    else
        return true;
    return false;
}

static bool read_timeout(cli_etcd_options *options, const cli_call *call)
{
    if (!cli_duration(call, "etcd-timeout", &options->timeout))
        return false;
    if (options->timeout >= KT_MILLISECOND && options->timeout <= LONGEST_TIMEOUT)
        return true;
    cli_usage_error(call->command, "--etcd-timeout takes 1ms to 1h");
    return false;
}

bool cli_etcd_options_read(cli_etcd_options *options, const cli_call *call)
{
    *options = (cli_etcd_options){.ca_file = cli_value(call, "etcd-ca"),
                                  .cert_file = cli_value(call, "etcd-cert"),
                                  .key_file = cli_value(call, "etcd-key"),
                                  .password_file = cli_value(call, "etcd-password-file"),
                                  .timeout = DEFAULT_TIMEOUT};
    return read_endpoints(options, call) && read_pool(options, call) && check_companions(call) &&
           check_tls_files(call) && read_login(options, call) && read_timeout(options, call);
}

void cli_etcd_options_clear(cli_etcd_options *options)
{
    for (size_t i = 0; i < options->endpoint_count; i++)
        free(options->endpoints[i].url);
    free(options->endpoints);
    kt_buffer_clear(&options->password);
    *options = (cli_etcd_options){0};
}
