/* PHP's session.save_path, bare or among the settings that decide where a session is kept. The
 * memcached and the memcache extension each have a form and a ring of their own. */
#include "cli/output.h"
#include "exchange/choice.h"
#include "exchange/format.h"
#include "exchange/php_ini.h"
#include "exchange/remarks.h"
#include "exchange/url.h"

typedef enum setting_id {
    HANDLER,
    PATH,
    CONSISTENT,
    RING,
    PREFIX,
    REPLICAS,
    EJECTS,
    PASSWORD,
    MEMCACHE_PATH,
    STRATEGY,
    FUNCTION,
    REDUNDANCY,
    SETTING_COUNT
} setting_id;

static const struct {
    const char *name;
    const char *fallback;
} known[SETTING_COUNT] = {
    [HANDLER] = {"session.save_handler", ""},
    [PATH] = {"session.save_path", ""},
    [CONSISTENT] = {"memcached.sess_consistent_hash", "on"},
    [RING] = {"memcached.sess_consistent_hash_type", "ketama"},
    [PREFIX] = {"memcached.sess_prefix", "memc.sess.key."},
    [REPLICAS] = {"memcached.sess_number_of_replicas", "0"},
    [EJECTS] = {"memcached.sess_remove_failed_servers", "off"},
    [PASSWORD] = {"memcached.sess_sasl_password", ""},
    [MEMCACHE_PATH] = {"memcache.session_save_path", ""},
    [STRATEGY] = {"memcache.hash_strategy", "consistent"},
    [FUNCTION] = {"memcache.hash_function", "crc32"},
    [REDUNDANCY] = {"memcache.session_redundancy", "2"},
};

typedef struct session_reader {
    cli_draft *draft;
    cli_ini_setting settings[SETTING_COUNT];
} session_reader;

/* SETTING_COUNT for one that has no say in sessions. */
static setting_id id_of(const cli_ini_setting *setting)
{
    setting_id id = 0;
    while (id < SETTING_COUNT && !kt_span_is(setting->name, known[id].name))
        id++;
    return id;
}

static bool is(const session_reader *reader, setting_id id, const char *value)
{
    return kt_span_is_any_case(reader->settings[id].value, value);
}

static ketama_status refuse_value(const session_reader *reader, setting_id id, const char *expected)
{
    const cli_ini_setting *setting = &reader->settings[id];
    return cli_draft_fail(reader->draft, setting->line, "%s is \"%.*s\"; expected %s",
                          known[id].name, KT_SPAN_ARGS(setting->value), expected);
}

/* What the user says counts for more than a default, and is checked against a setting. */
static ketama_status set_ring(session_reader *reader, kt_directive_id id, const char *value,
                              unsigned line)
{
    if (line == 0 && cli_draft_has_ring(reader->draft))
        return KETAMA_OK;
    if (line == 0)
        cli_note("no setting names a ring, so this is PHP's default for sessions, %s; `php -i | "
                 "ketama import` "
                 "reads the settings in force",
                 value);
    return cli_draft_set(reader->draft, id, kt_span_of(value), line);
}

/* HOST:PORT:WEIGHT, where a space may stand for the second colon, and port 0 is the default. */
static ketama_status add_memcached_server(cli_draft *draft, kt_span item, unsigned line)
{
    if (cli_is_url(item))
        return cli_draft_fail(draft, line,
                              "the memcached extension takes HOST:PORT and no URL; that form is "
                              "for session.save_handler = memcache");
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
    ketama_status status = cli_add_url(draft, entry);
    if (status != KETAMA_OK || !kt_span_starts(head, "["))
        return status;
    /* Here libmemcached hashes an IPv6 address with its brackets. */
    const cli_draft_server *server = &draft->servers[draft->count - 1];
    cli_draft_name(draft, draft->count - 1, server->port == KT_DEFAULT_PORT ? "[%s]" : "[%s]:%u",
                   server->host, server->port);
    return KETAMA_OK;
}

static ketama_status settle_memcached_ring(session_reader *reader)
{
    const cli_ini_setting *consistent = &reader->settings[CONSISTENT];
    unsigned line = KT_MAX(consistent->line, reader->settings[RING].line);
    if (!cli_ini_is_on(consistent->value))
        return set_ring(reader, KT_ALGORITHM, "modulo", consistent->line);
    if (is(reader, RING, "ketama_weighted"))
        return set_ring(reader, KT_DIALECT, "libmemcached", line);
    if (is(reader, RING, "ketama"))
        return set_ring(reader, KT_DIALECT, "libmemcached-consistent", line);
    return refuse_value(reader, RING, "ketama or ketama_weighted");
}

static ketama_status read_for_memcached(session_reader *reader)
{
    cli_draft *draft = reader->draft;
    const cli_ini_setting *settings = reader->settings;
    ketama_status status = KETAMA_OK;
    for (kt_span item, rest = settings[PATH].value; status == KETAMA_OK && rest.length > 0;) {
        kt_span_split(rest, ',', &item, &rest);
        status = add_memcached_server(draft, kt_span_trim(item), settings[PATH].line);
    }
    if (status == KETAMA_OK)
        status = settle_memcached_ring(reader);
    if (status == KETAMA_OK && settings[PREFIX].value.length > 0)
        status =
            cli_draft_set(draft, KT_UNHASHED_PREFIX, settings[PREFIX].value, settings[PREFIX].line);
    if (status != KETAMA_OK)
        return status;

    if (!cli_draft_has(draft, KT_DIALECT, "libmemcached") && cli_draft_drop_weights(draft))
        cli_warn("the weights are left out, because PHP ignores them unless %s is ketama_weighted",
                 known[RING].name);
    if (cli_ini_is_on(settings[REPLICAS].value))
        cli_warn_of_copies(known[REPLICAS].name);
    if (cli_ini_is_on(settings[EJECTS].value))
        cli_warn_of_ejection(known[EJECTS].name, "PHP");
    if (settings[PASSWORD].value.length > 0)
        cli_warn_of_credentials();
    return KETAMA_OK;
}

static ketama_status settle_memcache_ring(session_reader *reader)
{
    bool standard = is(reader, STRATEGY, "standard");
    bool fnv = is(reader, FUNCTION, "fnv");
    if (!standard && !is(reader, STRATEGY, "consistent"))
        return refuse_value(reader, STRATEGY, "consistent or standard");
    if (!fnv && !is(reader, FUNCTION, "crc32"))
        return refuse_value(reader, FUNCTION, "crc32 or fnv");
    ketama_status status =
        set_ring(reader, KT_DIALECT, standard ? "php-memcache-standard" : "php-memcache",
                 reader->settings[STRATEGY].line);
    cli_draft *draft = reader->draft;
    bool is_its_ring = cli_draft_has(draft, KT_DIALECT, "php-memcache") ||
                       cli_draft_has(draft, KT_DIALECT, "php-memcache-standard");
    bool left_to_user = reader->settings[FUNCTION].line == 0 &&
                        (!is_its_ring || draft->settings[KT_HASH].value != NULL);
    if (status != KETAMA_OK || left_to_user)
        return status;
    const kt_hash *hash = &kt_hashes[fnv ? KT_HASH_FNV1A_32_SESSION : KT_HASH_CRC32A_SESSION];
    return cli_draft_set(draft, KT_HASH, kt_span_of(hash->name), reader->settings[FUNCTION].line);
}

/* This extension hashes its prefix with the session id, so the file need not know of one. */
static ketama_status read_for_memcache(session_reader *reader, const cli_ini_setting *path)
{
    ketama_status status = KETAMA_OK;
    for (kt_span urls, rest = path->value; status == KETAMA_OK && rest.length > 0;) {
        kt_span_split(rest, ',', &urls, &rest);
        for (kt_span url; status == KETAMA_OK && (url = kt_span_next_word(&urls)).length > 0;)
            status = cli_add_url(reader->draft, (cli_entry){.address = url, .line = path->line});
    }
    if (status == KETAMA_OK)
        status = settle_memcache_ring(reader);
    if (status == KETAMA_OK && reader->draft->count > 1 && !is(reader, REDUNDANCY, "1"))
        cli_warn_of_copies(known[REDUNDANCY].name);
    return status;
}

static ketama_status read_for_handler(session_reader *reader)
{
    const cli_ini_setting *path = &reader->settings[PATH];
    bool unstated = reader->settings[HANDLER].line == 0;
    if (!unstated && !is(reader, HANDLER, "memcache") && !is(reader, HANDLER, "memcached"))
        return refuse_value(reader, HANDLER, "memcached or memcache");
    if (!is(reader, HANDLER, "memcached") && !is(reader, MEMCACHE_PATH, ""))
        return read_for_memcache(reader, &reader->settings[MEMCACHE_PATH]);
    if (path->value.length == 0)
        return cli_draft_fail(reader->draft, path->line, "session.save_path is not set");
    if (unstated && path->value.start[0] == '/' && !cli_span_has(path->value, ':') &&
        !cli_span_has(path->value, ','))
        return cli_draft_fail(reader->draft, path->line,
                              "is this a socket, or a folder of session files? Add "
                              "session.save_handler");
    bool memcache = unstated ? cli_is_url(path->value) : is(reader, HANDLER, "memcache");
    return memcache ? read_for_memcache(reader, path) : read_for_memcached(reader);
}

/* php.ini's own path is on offer beside those of pools and folders, as "global". */
static ketama_status choose_scope(const cli_draft *draft, kt_span text, kt_span *scope)
{
    cli_choice choice = {draft, "PHP-FPM pool", {0}, 0};
    kt_span offered = kt_span_of("");
    bool has_global_path = false;
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; cli_ini_next(&ini, &setting);) {
        setting_id id = id_of(&setting);
        has_global_path |= id == PATH && setting.scope.length == 0;
        if (id == SETTING_COUNT || setting.scope.length == 0 ||
            kt_span_equal(setting.scope, offered))
            continue;
        offered = setting.scope;
        if (cli_choice_offer(&choice, offered))
            *scope = offered;
    }
    if (has_global_path || offered.length == 0)
        cli_choice_offer(&choice, kt_span_of("global"));
    return cli_choice_settle(&choice);
}

/* In php.ini the last value counts. Which of two overrides does depends on who reads them. */
static ketama_status keep(session_reader *reader, setting_id id, const cli_ini_setting *setting)
{
    cli_ini_setting *kept = &reader->settings[id];
    if (kept->overrides && setting->overrides && !kt_span_equal(kept->value, setting->value))
        return cli_draft_fail(reader->draft, setting->line,
                              "%s is set on line %u too; keep the one that is in force",
                              known[id].name, kept->line);
    if (setting->overrides || !kept->overrides)
        *kept = *setting;
    return KETAMA_OK;
}

static ketama_status refuse_unreadable(const session_reader *reader)
{
    for (setting_id id = 0; id < SETTING_COUNT; id++) {
        const cli_ini_setting *setting = &reader->settings[id];
        if (id == PASSWORD)
            continue;
        if (setting->unbalanced)
            return cli_draft_fail(reader->draft, setting->line,
                                  "expected all of the value of %s in one pair of quotes",
                                  known[id].name);
        if (cli_span_contains(setting->value, "${"))
            return cli_refuse_computed(reader->draft, setting->line, known[id].name);
        /* A no-break space before "On" would read as off. */
        for (kt_span rest = setting->value; id != PATH && rest.length > 0;) {
            if (kt_text_check_word(kt_span_next_word(&rest), false, reader->draft->path,
                                   setting->line, reader->draft->diag) != KETAMA_OK)
                return KETAMA_BAD_CONFIG;
        }
    }
    return KETAMA_OK;
}

static ketama_status read_settings(session_reader *reader, kt_span text)
{
    kt_span scope = kt_span_of("");
    ketama_status status = choose_scope(reader->draft, text, &scope);
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; status == KETAMA_OK && cli_ini_next(&ini, &setting);) {
        setting_id id = id_of(&setting);
        if (id != SETTING_COUNT &&
            (setting.scope.length == 0 || kt_span_equal(setting.scope, scope)))
            status = keep(reader, id, &setting);
    }
    return status;
}

static ketama_status read_bare_path(session_reader *reader, kt_span text)
{
    cli_ini_setting *path = &reader->settings[PATH];
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        kt_span content = cli_unquoted(kt_span_trim(line.content));
        if (content.length == 0 || content.start[0] == ';' || content.start[0] == '#')
            continue;
        if (path->line > 0)
            return cli_draft_fail(reader->draft, line.number,
                                  "expected session.save_path, or its value alone on one line");
        *path = (cli_ini_setting){.value = content, .line = line.number};
    }
    return KETAMA_OK;
}

static bool has_setting(kt_span text)
{
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; cli_ini_next(&ini, &setting);) {
        if (id_of(&setting) != SETTING_COUNT)
            return true;
    }
    return false;
}

static ketama_status read_session(cli_draft *draft, kt_span text)
{
    session_reader reader = {.draft = draft};
    for (setting_id id = 0; id < SETTING_COUNT; id++)
        reader.settings[id].value = kt_span_of(known[id].fallback);
    ketama_status status = (has_setting(text) ? read_settings : read_bare_path)(&reader, text);
    if (status == KETAMA_OK)
        status = refuse_unreadable(&reader);
    return status == KETAMA_OK ? read_for_handler(&reader) : status;
}

/* Of memcached's clients, only the memcache extension writes its servers so. */
static bool resembles(kt_span text)
{
    session_reader reader = {.draft = &(cli_draft){0}};
    return read_bare_path(&reader, text) == KETAMA_OK &&
           kt_span_starts(reader.settings[PATH].value, "tcp://");
}

const cli_source cli_php_session_source = {
    .name = "php-session",
    .title = "PHP's session settings",
    .owns_line = has_setting,
    .resembles = resembles,
    .read = read_session,
    .option = "pool",
};
