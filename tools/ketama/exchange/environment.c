/* A .env file, a shell script or the output of `env`, in which a variable such as MEMCACHE_SERVERS
 * holds a list. Every other line is skipped. */
#include "exchange/choice.h"
#include "exchange/list.h"
#include "exchange/remarks.h"
#include "exchange/source.h"

#include <ctype.h>

typedef struct variable {
    kt_span name;
    kt_span value;   /* as far as its first line goes, without quotes or a comment */
    kt_span written; /* all after the = on that line */
} variable;

/* What ends the name of a list. MEMCACHED_PORT goes with MEMCACHED_HOST, and so with each. */
static const char *const endings[] = {"SERVERS", "SERVER", "HOSTS", "HOST",
                                      "URLS",    "URL",    "DSN",   "LOCATION"};

static bool is_name(kt_span word)
{
    for (size_t i = 0; i < word.length; i++) {
        if (!isalnum((unsigned char)word.start[i]) && word.start[i] != '_')
            return false;
    }
    return word.length > 0;
}

static bool read_variable(kt_span line, variable *found)
{
    kt_span head;
    if (!kt_span_split(cli_without_comment(line), '=', &head, &found->value))
        return false;
    found->written = kt_span_trim(kt_span_between(found->value.start, kt_span_end(line)));
    found->name = kt_span_next_word(&head);
    if (kt_span_is(found->name, "export"))
        found->name = kt_span_next_word(&head);
    found->value = cli_unquoted(kt_span_trim(found->value));
    return kt_span_trim(head).length == 0 && is_name(found->name);
}

/* "MEMCACH" takes in MemCachier's names. */
static bool is_memcached_variable(const variable *given, const char *ending)
{
    return cli_span_contains(given->name, "MEMCACH") && kt_span_ends(given->name, ending);
}

/* The name without its ending, or an empty span if it has none of them. */
static kt_span stem_of(const variable *given)
{
    for (size_t i = 0; i < KT_COUNT(endings); i++) {
        if (is_memcached_variable(given, endings[i]))
            return (kt_span){given->name.start, given->name.length - strlen(endings[i])};
    }
    return kt_span_of("");
}

static bool is_upper_case(kt_span name)
{
    for (size_t i = 0; i < name.length; i++) {
        if (islower((unsigned char)name.start[i]))
            return false;
    }
    return true;
}

/* Laravel's sample file writes an unset value as null. */
static bool is_set(const variable *given)
{
    return given->value.length > 0 && !kt_span_is(given->value, "null");
}

/* The schemes of Python's clients are django-environ's, in CACHE_URL. */
static bool lists_servers(const variable *given)
{
    kt_span value = given->value;
    bool has_scheme = kt_span_starts(value, "memcache") || kt_span_starts(value, "pymemcache") ||
                      kt_span_starts(value, "pylibmc");
    return is_upper_case(given->name) &&
           (stem_of(given).length > 0 || (has_scheme && cli_span_contains(value, "://")));
}

/* A quote that the line leaves open runs on through `text`. False if it is never closed. */
static bool take_further_lines(variable *given, kt_span text)
{
    if (!kt_span_starts(given->written, "\"") && !kt_span_starts(given->written, "'"))
        return true;
    kt_span quoted;
    kt_span after;
    if (!kt_span_split(kt_span_between(given->written.start + 1, kt_span_end(text)),
                       given->written.start[0], &quoted, &after))
        return false;
    if (kt_span_end(quoted) >= kt_span_end(given->written))
        given->value = quoted;
    return true;
}

/* The last value of the variable that is called `stem` and then PORT, or an empty span. */
static kt_span port_beside(kt_span stem, kt_span text)
{
    kt_span port = kt_span_of("");
    variable given;
    for (kt_line line = {0}; stem.length > 0 && kt_text_next_line(&text, &line);) {
        if (read_variable(line.content, &given) && kt_span_has_prefix(given.name, stem) &&
            kt_span_is(kt_span_skip(given.name, stem.length), "PORT"))
            port = is_set(&given) ? given.value : kt_span_of("");
    }
    return port;
}

static ketama_status read_environment(cli_builder *builder, kt_span text)
{
    cli_choice choice = {
        .builder = builder,
        .noun = "memcached variable",
        .advice_if_none =
            "import looks for names such as MEMCACHE_SERVERS, MEMCACHED_HOST and CACHE_URL"};
    variable servers = {0};
    unsigned first_line = 0;
    kt_line line = {0};
    for (kt_span rest = text; kt_text_next_line(&rest, &line);) {
        variable given;
        if (!read_variable(line.content, &given))
            continue;
        if (lists_servers(&given) && cli_choice_offer(&choice, given.name)) {
            servers = given;
            first_line = line.number;
        } else if (is_memcached_variable(&given, "PASSWORD") && is_set(&given)) {
            cli_warn_of_credentials();
        }
    }
    ketama_status status = cli_choice_settle(&choice);
    if (status != KETAMA_OK)
        return status;
    if (!take_further_lines(&servers, text))
        return cli_builder_fail(builder, first_line,
                                "the quote is never closed; add the closing quote");
    if (cli_span_has(servers.value, '$'))
        return cli_refuse_computed(builder, first_line, "the server list");
    return cli_read_list(builder, servers.value, first_line, port_beside(stem_of(&servers), text));
}

static bool owns_line(kt_span line)
{
    variable given;
    return read_variable(line, &given) && lists_servers(&given);
}

/* Read as a list, a file of other variables would be quoted in the error, secrets and all. */
static bool resembles(const cli_builder *builder, kt_span text)
{
    (void)builder;
    variable given;
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        if (read_variable(line.content, &given))
            return true;
    }
    return false;
}

const cli_source cli_environment_source = {
    .name = "env",
    .title = "an environment variable",
    .owns_line = owns_line,
    .resembles = resembles,
    .read = read_environment,
    .option = "pool",
    .yields = true,
    .has_variables = true,
};
