/* Django's settings.py, or a part of it: CACHES, one cache of it, or a LOCATION. */
#include "exchange/choice.h"
#include "exchange/django.h"
#include "exchange/list.h"
#include "exchange/remarks.h"
#include "exchange/source.h"
#include "exchange/url.h"

#include <stdlib.h>

/* (HOST, PORT) for pymemcache, and (ADDRESS, WEIGHT) for python-memcached. */
static ketama_status add_pair(cli_django *reader, cli_py pair, unsigned line, bool has_port)
{
    cli_py first;
    cli_py second;
    if (!cli_py_next(&pair, &first) || !cli_py_next(&pair, &second) ||
        cli_py_next(&pair, &(cli_py){0}))
        return cli_builder_fail(
            reader->builder, line,
            "each server in LOCATION must be a string, (HOST, PORT) or (ADDRESS, WEIGHT)");
    kt_span text = {0};
    uint64_t number = 0;
    ketama_status status = cli_django_string(reader, cli_py_resolve(reader->module, first),
                                             "a server in LOCATION", &text);
    if (status == KETAMA_OK)
        status = cli_django_number(reader, cli_py_resolve(reader->module, second),
                                   "a server in LOCATION", &number);
    if (status != KETAMA_OK)
        return status;

    if (has_port)
        return cli_builder_add_host(reader->builder, (cli_entry){.line = line}, text, number);
    char digits[KT_DECIMAL_SIZE];
    kt_span weight = {digits, kt_put_decimal(digits, number)};
    return cli_add_url(reader->builder,
                       (cli_entry){.address = text, .weight = weight, .line = line});
}

static ketama_status add_item(cli_django *reader, cli_py item, bool pairs_have_ports)
{
    cli_entry entry = {.line = item.start->line};
    cli_py pair;
    if (cli_py_sequence(item, &pair))
        return add_pair(reader, pair, entry.line, pairs_have_ports);
    ketama_status status = cli_django_string(reader, item, "a server in LOCATION", &entry.address);
    return status == KETAMA_OK ? cli_add_url(reader->builder, entry) : status;
}

/* Django cuts a string at commas and semicolons. */
static ketama_status add_joined(cli_django *reader, cli_py location)
{
    kt_span rest = {0};
    ketama_status status = cli_django_string(reader, location, "LOCATION", &rest);
    for (kt_span part; status == KETAMA_OK && rest.length > 0;) {
        kt_span_split(rest, ';', &part, &rest);
        for (kt_span address; status == KETAMA_OK && part.length > 0;) {
            kt_span_split(part, ',', &address, &part);
            status = cli_add_url(reader->builder, (cli_entry){.address = kt_span_trim(address),
                                                              .line = location.start->line});
        }
    }
    return status;
}

static ketama_status add_servers(cli_django *reader, cli_py location, bool pairs_have_ports)
{
    cli_py items;
    if (!cli_py_sequence(location, &items))
        return add_joined(reader, location);
    ketama_status status = KETAMA_OK;
    for (cli_py item; status == KETAMA_OK && cli_py_next(&items, &item);)
        status = add_item(reader, cli_py_resolve(reader->module, item), pairs_have_ports);
    return status;
}

/* Backends differ in its case, and in whether it is among the OPTIONS or beside them. */
static bool has_password(const cli_django *reader, cli_py items)
{
    return cli_django_is_set(reader, items, "password") ||
           cli_django_is_set(reader, items, "PASSWORD");
}

static ketama_status read_cache(cli_django *reader, cli_py cache)
{
    cli_py backend_value = cli_django_find(reader, cache, "BACKEND");
    unsigned line = cli_django_line(backend_value);
    kt_span path = kt_span_of("");
    ketama_status status = cli_django_string(reader, backend_value, "BACKEND", &path);
    if (status != KETAMA_OK)
        return status;
    const cli_django_backend *backend = cli_django_backend_named(path);
    if (backend == NULL && line > 0 && !cli_builder_has_ring(reader->builder))
        return cli_builder_fail(
            reader->builder, line,
            "unknown BACKEND %.*s; import knows PyMemcacheCache, PyLibMCCache and MemcachedCache. "
            "Give --dialect to say how this backend places keys",
            KT_SPAN_ARGS(path));
    bool pairs_have_ports = backend != NULL
                                ? backend->pairs_have_ports
                                : cli_builder_has(reader->builder, KT_DIALECT, "pymemcache");
    status = add_servers(reader, cli_django_find(reader, cache, "LOCATION"), pairs_have_ports);
    cli_py options = {0};
    cli_py options_value = cli_django_find(reader, cache, "OPTIONS");
    if (status == KETAMA_OK && backend != NULL)
        status = cli_django_dict(reader, options_value, "OPTIONS", &options);
    if (status != KETAMA_OK)
        return status;
    if (has_password(reader, cache) ||
        (cli_py_dict(options_value, &options) && has_password(reader, options)))
        cli_warn_of_credentials();
    return backend != NULL ? backend->settle(reader, options, line) : KETAMA_OK;
}

/* What cannot be read may be memcached's, and so is not skipped. */
static bool may_be_memcached(cli_django *reader, cli_py cache)
{
    static const char *const others[] = {"locmem", "dummy", "filebased", "backends.db", "redis"};
    cli_py items;
    reader->text.length = 0;
    if (!cli_py_dict(cache, &items) ||
        !cli_py_string(cli_django_find(reader, items, "BACKEND"), &reader->text))
        return true;
    for (size_t i = 0; i < KT_COUNT(others); i++) {
        if (cli_span_contains(kt_buffer_span(&reader->text), others[i]))
            return false;
    }
    return true;
}

static ketama_status read_caches(cli_django *reader, cli_py caches)
{
    cli_choice choice = {.builder = reader->builder,
                         .noun = "memcached cache",
                         .advice_if_none = "check the BACKEND of each entry in CACHES"};
    cli_py chosen = {0};
    kt_span name;
    for (cli_py item, cache; cli_py_next(&caches, &item);) {
        if (!cli_py_pair(item, &name, &cache))
            continue;
        cache = cli_py_resolve(reader->module, cache);
        if (may_be_memcached(reader, cache) && cli_choice_offer(&choice, name))
            chosen = cache;
    }
    ketama_status status = cli_choice_settle(&choice);
    if (status == KETAMA_OK)
        status = cli_django_dict(reader, chosen, "the cache's entry", &chosen);
    return status == KETAMA_OK ? read_cache(reader, chosen) : status;
}

/* Without CACHES, the module's own variables stand for the caches, or for the parts of one. */
static ketama_status check_loose_variables(const cli_django *reader)
{
    ketama_status status = KETAMA_OK;
    kt_span name;
    for (cli_py item, value, rest = reader->module;
         status == KETAMA_OK && cli_py_next(&rest, &item);) {
        if (item.start->kind == CLI_PY_WORD && cli_py_pair(item, &name, &value) &&
            (cli_py_is_among(item.start, "BACKEND LOCATION OPTIONS") ||
             (cli_py_dict(value, &value) && !cli_py_is_absent(cli_py_find(value, "LOCATION")))))
            status = cli_django_check_variable(reader, name);
    }
    return status;
}

static ketama_status read_module(cli_django *reader)
{
    cli_py_variable variable = cli_py_variable_named(reader->module, kt_span_of("CACHES"));
    if (variable.change_line > 0)
        return cli_django_refuse_change(reader, kt_span_of("CACHES"), variable.change_line);
    cli_py caches = variable.value;
    cli_py items = reader->module;
    ketama_status status = KETAMA_OK;
    if (!cli_py_is_absent(caches))
        status = cli_django_dict(reader, cli_py_resolve(reader->module, caches), "CACHES", &items);
    else if (items.start->kind == CLI_PY_MARK && cli_py_next(&items, &caches))
        status = cli_django_dict(reader, caches, "the cache's entry", &items);
    else
        status = check_loose_variables(reader);
    if (status != KETAMA_OK)
        return status;
    bool is_one_cache = !cli_py_is_absent(cli_py_find(items, "LOCATION"));
    return is_one_cache ? read_cache(reader, items) : read_caches(reader, items);
}

static ketama_status read_django(cli_builder *builder, kt_span text)
{
    if (!cli_span_contains(text, "LOCATION") && !cli_span_contains(text, "CACHES"))
        return cli_read_list(builder, text, 1, kt_span_of(""));
    cli_django reader = {.builder = builder};
    cli_py_token *tokens = NULL;
    ketama_status status = cli_py_scan(builder, text, &tokens, &reader.module);
    if (status == KETAMA_OK)
        status = read_module(&reader);
    free(tokens);
    kt_buffer_clear(&reader.text);
    return status;
}

static bool owns_line(kt_span line)
{
    kt_span name;
    kt_span value;
    bool assigns = kt_span_split(line, '=', &name, &value);
    kt_span_split(name, ':', &name, &value);
    name = kt_span_trim(name);
    return (assigns && (kt_span_is(name, "CACHES") || kt_span_is(name, "LOCATION"))) ||
           cli_span_contains(line, "'LOCATION'") || cli_span_contains(line, "\"LOCATION\"");
}

const cli_source cli_django_source = {
    .name = "django",
    .title = "Django's settings",
    .owns_line = owns_line,
    .read = read_django,
    .option = "pool",
    .has_variables = true,
};
