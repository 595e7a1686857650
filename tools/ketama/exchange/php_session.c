/* PHP's session.save_path, bare or among the settings that decide where a session is kept. The
 * memcached and the memcache extension each have a form and a ring of their own. */
#include "cli/output.h"
#include "exchange/php_settings.h"
#include "exchange/remarks.h"
#include "exchange/source.h"
#include "exchange/url.h"

static bool is(const cli_session *reader, cli_session_id id, const char *value)
{
    return kt_span_is_any_case(reader->settings[id].value, value);
}

static ketama_status refuse_value(const cli_session *reader, cli_session_id id,
                                  const char *expected)
{
    const cli_ini_setting *setting = &reader->settings[id];
    return cli_builder_fail(reader->builder, setting->line, "%s is \"%.*s\"; expected %s",
                            cli_session_name(id), KT_SPAN_ARGS(setting->value), expected);
}

/* What the user says counts for more than a default, and is checked against a setting. */
static ketama_status set_ring(cli_session *reader, kt_directive_id id, const char *value,
                              unsigned line)
{
    if (line == 0 && cli_builder_has_ring(reader->builder))
        return KETAMA_OK;
    if (line == 0)
        cli_note("the input does not say how sessions are placed, so import assumes PHP's default, "
                 "%s. If php.ini changes that, join php.ini and this input with cat, and import "
                 "them together",
                 value);
    return cli_builder_set(reader->builder, id, kt_span_of(value), line);
}

/* HOST:PORT:WEIGHT, where a space may stand for the second colon, and port 0 is the default. */
static ketama_status add_memcached_server(cli_builder *builder, kt_span item, unsigned line)
{
    if (cli_is_url(item))
        return cli_builder_fail(
            builder, line,
            "session.save_path has a URL, but the memcached extension takes only "
            "HOST:PORT; check whether session.save_handler should be memcache");
    cli_entry entry = {.address = kt_span_next_word(&item), .line = line};
    entry.weight = kt_span_trim(item);
    kt_span head;
    kt_span tail;
    kt_span port;
    kt_span weight;
    kt_span_split(entry.address, ':', &head, &tail);
    kt_span_split(tail, ':', &port, &weight);
    if (kt_span_starts(head, "/") || (kt_span_is(port, "0") && !kt_span_starts(head, "["))) {
        entry.address = head;
        entry.weight = weight.length > 0 ? weight : entry.weight;
    }
    ketama_status status = cli_add_url(builder, entry);
    if (status != KETAMA_OK || !kt_span_starts(head, "["))
        return status;
    /* Here libmemcached hashes an IPv6 address with its brackets. */
    const cli_builder_server *server = &builder->servers[builder->count - 1];
    cli_builder_name(builder, builder->count - 1,
                     server->port == KT_DEFAULT_PORT ? "[%s]" : "[%s]:%u", server->host,
                     server->port);
    return KETAMA_OK;
}

static ketama_status settle_memcached_ring(cli_session *reader)
{
    const cli_ini_setting *consistent = &reader->settings[CLI_SESSION_CONSISTENT];
    unsigned line = KT_MAX(consistent->line, reader->settings[CLI_SESSION_RING].line);
    if (!cli_ini_is_on(consistent->value))
        return set_ring(reader, KT_ALGORITHM, "modulo", consistent->line);
    if (is(reader, CLI_SESSION_RING, "ketama_weighted"))
        return set_ring(reader, KT_DIALECT, "libmemcached", line);
    if (is(reader, CLI_SESSION_RING, "ketama"))
        return set_ring(reader, KT_DIALECT, "libmemcached-consistent", line);
    return refuse_value(reader, CLI_SESSION_RING, "ketama or ketama_weighted");
}

static ketama_status read_for_memcached(cli_session *reader)
{
    cli_builder *builder = reader->builder;
    const cli_ini_setting *settings = reader->settings;
    ketama_status status = KETAMA_OK;
    for (kt_span item, rest = settings[CLI_SESSION_PATH].value;
         status == KETAMA_OK && rest.length > 0;) {
        kt_span_split(rest, ',', &item, &rest);
        status = add_memcached_server(builder, kt_span_trim(item), settings[CLI_SESSION_PATH].line);
    }
    if (status == KETAMA_OK)
        status = settle_memcached_ring(reader);
    if (status == KETAMA_OK && settings[CLI_SESSION_PREFIX].value.length > 0)
        status = cli_builder_set(builder, KT_UNHASHED_PREFIX, settings[CLI_SESSION_PREFIX].value,
                                 settings[CLI_SESSION_PREFIX].line);
    if (status != KETAMA_OK)
        return status;

    if (!cli_builder_has(builder, KT_DIALECT, "libmemcached"))
        cli_leave_out_weights(
            builder,
            "PHP ignores them unless memcached.sess_consistent_hash_type is ketama_weighted");
    if (cli_ini_is_on(settings[CLI_SESSION_REPLICAS].value))
        cli_warn_of_copies(cli_session_name(CLI_SESSION_REPLICAS));
    if (cli_ini_is_on(settings[CLI_SESSION_EJECTS].value))
        cli_warn_of_ejection(cli_session_name(CLI_SESSION_EJECTS), "PHP");
    if (settings[CLI_SESSION_PASSWORD].value.length > 0)
        cli_warn_of_credentials();
    return KETAMA_OK;
}

static ketama_status settle_memcache_ring(cli_session *reader)
{
    bool standard = is(reader, CLI_SESSION_STRATEGY, "standard");
    bool fnv = is(reader, CLI_SESSION_FUNCTION, "fnv");
    if (!standard && !is(reader, CLI_SESSION_STRATEGY, "consistent"))
        return refuse_value(reader, CLI_SESSION_STRATEGY, "consistent or standard");
    if (!fnv && !is(reader, CLI_SESSION_FUNCTION, "crc32"))
        return refuse_value(reader, CLI_SESSION_FUNCTION, "crc32 or fnv");
    ketama_status status =
        set_ring(reader, KT_DIALECT, standard ? "php-memcache-standard" : "php-memcache",
                 reader->settings[CLI_SESSION_STRATEGY].line);
    cli_builder *builder = reader->builder;
    if (status != KETAMA_OK)
        return status;
    unsigned line = reader->settings[CLI_SESSION_FUNCTION].line;
    if (line == 0 && !cli_builder_is_php_memcache(builder))
        return KETAMA_OK;
    const char *given = builder->settings[KT_HASH].value;
    if (line == 0 && given != NULL) {
        if (!cli_span_contains(kt_span_of(given), "session"))
            cli_warn("with --hash %s the pool file matches PHP's Memcache class, not PHP's "
                     "sessions. For sessions, give --hash " CLI_SESSION_HASHES,
                     given);
        return KETAMA_OK;
    }
    if (line == 0 && cli_flag(builder->call, "dialect"))
        cli_note("the input is read as a session.save_path, so the pool file uses the hash for "
                 "PHP's sessions. To match PHP's Memcache class instead, give --from list");
    const kt_hash *hash = &kt_hashes[fnv ? KT_HASH_FNV1A_32_SESSION : KT_HASH_CRC32A_SESSION];
    return cli_builder_set(builder, KT_HASH, kt_span_of(hash->name), line);
}

/* This extension hashes its prefix with the session id, so the file need not know of one. */
static ketama_status read_for_memcache(cli_session *reader, const cli_ini_setting *path)
{
    ketama_status status = KETAMA_OK;
    for (kt_span urls, rest = path->value; status == KETAMA_OK && rest.length > 0;) {
        kt_span_split(rest, ',', &urls, &rest);
        for (kt_span url; status == KETAMA_OK && (url = kt_span_next_word(&urls)).length > 0;)
            status = cli_add_url(reader->builder, (cli_entry){.address = url, .line = path->line});
    }
    if (status == KETAMA_OK)
        status = settle_memcache_ring(reader);
    if (status == KETAMA_OK && reader->builder->count > 1 &&
        !is(reader, CLI_SESSION_REDUNDANCY, "1"))
        cli_warn_of_copies(cli_session_name(CLI_SESSION_REDUNDANCY));
    return status;
}

static ketama_status read_for_handler(cli_session *reader)
{
    const cli_ini_setting *path = &reader->settings[CLI_SESSION_PATH];
    bool unstated = reader->settings[CLI_SESSION_HANDLER].line == 0;
    if (!unstated && !is(reader, CLI_SESSION_HANDLER, "memcache") &&
        !is(reader, CLI_SESSION_HANDLER, "memcached"))
        return refuse_value(reader, CLI_SESSION_HANDLER,
                            "memcached or memcache. If a PHP-FPM pool file or Apache sets the "
                            "handler, import that file");
    if (!is(reader, CLI_SESSION_HANDLER, "memcached") && !is(reader, CLI_SESSION_MEMCACHE_PATH, ""))
        return read_for_memcache(reader, &reader->settings[CLI_SESSION_MEMCACHE_PATH]);
    if (path->value.length == 0)
        return cli_builder_fail(
            reader->builder, path->line,
            "session.save_path is not set; import the file that sets it, or run "
            "`php -i | ketama import`");
    if (unstated && path->value.start[0] == '/' && !cli_span_has(path->value, ':') &&
        !cli_span_has(path->value, ','))
        return cli_builder_fail(reader->builder, path->line,
                                "cannot tell whether this path is a socket or a folder of session "
                                "files; add the session.save_handler line to the input");
    bool memcache =
        unstated ? cli_is_url(path->value) : is(reader, CLI_SESSION_HANDLER, "memcache");
    return memcache ? read_for_memcache(reader, path) : read_for_memcached(reader);
}

static ketama_status read_session(cli_builder *builder, kt_span text)
{
    cli_session reader = {.builder = builder};
    ketama_status status = cli_session_gather(&reader, text);
    return status == KETAMA_OK ? read_for_handler(&reader) : status;
}

/* Of memcached's clients, only the memcache extension writes its servers so. */
static bool resembles(const cli_builder *builder, kt_span text)
{
    kt_line path = {0};
    return (!cli_builder_has_ring(builder) || cli_builder_is_php_memcache(builder)) &&
           cli_session_bare_path(text, &path) == 0 && cli_span_contains(path.content, "tcp://") &&
           (kt_span_starts(path.content, "tcp://") || kt_span_starts(path.content, "unix://"));
}

const cli_source cli_php_session_source = {
    .name = "php-session",
    .title = "PHP's session settings",
    .owns_line = cli_session_has_setting,
    .resembles = resembles,
    .read = read_session,
    .option = "pool",
    .has_variables = true,
};
