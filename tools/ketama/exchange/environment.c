/* A .env file, a shell script or the output of `env`, in which a variable such as MEMCACHE_SERVERS
 * holds a list. Every other line is passed over. */
#include "exchange/choice.h"
#include "exchange/format.h"
#include "exchange/list.h"
#include "exchange/remarks.h"

#include <ctype.h>

typedef struct variable {
    kt_span name;
    kt_span value;
} variable;

static bool is_name(kt_span word)
{
    for (size_t i = 0; i < word.length; i++) {
        if (!isupper((unsigned char)word.start[i]) && !kt_is_digit(word.start[i]) &&
            word.start[i] != '_')
            return false;
    }
    return word.length > 0;
}

static bool read_variable(kt_span line, variable *found)
{
    kt_span rest = cli_without_comment(line);
    kt_span head;
    if (!kt_span_split(rest, '=', &head, &found->value))
        return false;
    found->name = kt_span_next_word(&head);
    if (kt_span_is(found->name, "export"))
        found->name = kt_span_next_word(&head);
    found->value = cli_unquoted(kt_span_trim(found->value));
    return kt_span_trim(head).length == 0 && is_name(found->name);
}

/* "MEMCACH" takes in MemCachier's names. */
static bool is_memcacheds(const variable *given, const char *ending)
{
    return cli_span_contains(given->name, "MEMCACH") && cli_span_ends(given->name, ending);
}

static bool lists_servers(const variable *given)
{
    static const char *const endings[] = {"SERVERS", "SERVER", "HOSTS",   "URL",
                                          "URLS",    "DSN",    "LOCATION"};
    for (size_t i = 0; i < KT_COUNT(endings); i++) {
        if (is_memcacheds(given, endings[i]))
            return true;
    }
    return kt_span_starts(given->value, "memcache") && cli_span_contains(given->value, "://");
}

static ketama_status read_environment(cli_draft *draft, kt_span text)
{
    cli_choice choice = {draft, "variable of memcached servers", {0}, 0};
    kt_line servers = {0};
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        variable given;
        if (!read_variable(line.content, &given))
            continue;
        if (lists_servers(&given) && cli_choice_offer(&choice, given.name))
            servers = (kt_line){.content = given.value, .number = line.number};
        else if (is_memcacheds(&given, "PASSWORD") && given.value.length > 0)
            cli_warn_of_credentials();
    }
    ketama_status status = cli_choice_settle(&choice);
    if (status != KETAMA_OK)
        return status;
    if (cli_span_has(servers.content, '$'))
        return cli_refuse_computed(draft, servers.number, "the list");
    return cli_read_list(draft, servers.content, servers.number);
}

static bool owns_line(kt_span line)
{
    variable given;
    return read_variable(line, &given) && lists_servers(&given);
}

const cli_source cli_environment_source = {
    .name = "env",
    .title = "an environment variable",
    .owns_line = owns_line,
    .read = read_environment,
    .option = "pool",
    .yields = true,
    .has_variables = true,
};
