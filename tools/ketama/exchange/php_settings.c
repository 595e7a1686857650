#include "exchange/php_settings.h"

#include "cli/output.h"
#include "exchange/choice.h"
#include "exchange/remarks.h"

#include <stdlib.h>

static const struct {
    const char *name;
    const char *fallback;
} known[CLI_SESSION_SETTINGS] = {
    [CLI_SESSION_HANDLER] = {"session.save_handler", ""},
    [CLI_SESSION_PATH] = {"session.save_path", ""},
    [CLI_SESSION_CONSISTENT] = {"memcached.sess_consistent_hash", "on"},
    [CLI_SESSION_RING] = {"memcached.sess_consistent_hash_type", "ketama"},
    [CLI_SESSION_PREFIX] = {"memcached.sess_prefix", "memc.sess.key."},
    [CLI_SESSION_REPLICAS] = {"memcached.sess_number_of_replicas", "0"},
    [CLI_SESSION_EJECTS] = {"memcached.sess_remove_failed_servers", "off"},
    [CLI_SESSION_PASSWORD] = {"memcached.sess_sasl_password", ""},
    [CLI_SESSION_MEMCACHE_PATH] = {"memcache.session_save_path", ""},
    [CLI_SESSION_STRATEGY] = {"memcache.hash_strategy", "consistent"},
    [CLI_SESSION_FUNCTION] = {"memcache.hash_function", "crc32"},
    [CLI_SESSION_REDUNDANCY] = {"memcache.session_redundancy", "2"},
};

const char *cli_session_name(cli_session_id id)
{
    return known[id].name;
}

/* CLI_SESSION_SETTINGS for one that has no effect on sessions. */
static cli_session_id id_of(const cli_ini_setting *setting)
{
    cli_session_id id = 0;
    while (id < CLI_SESSION_SETTINGS && !kt_span_is(setting->name, known[id].name))
        id++;
    return id;
}

static bool is_path(cli_session_id id)
{
    return id == CLI_SESSION_PATH || id == CLI_SESSION_MEMCACHE_PATH;
}

static bool is_listed(kt_span scope, const kt_span *scopes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (kt_span_equal(scope, scopes[i]))
            return true;
    }
    return false;
}

/* php.ini's own path is on offer beside those of pools and folders, as "global". A pool that
 * overrides nothing is not on offer, but may be asked for. */
static ketama_status choose_scope(const cli_builder *builder, kt_span text, kt_span *scope)
{
    const char *wanted = cli_value(builder->call, "pool");
    if (wanted != NULL && cli_ini_has_section(text, wanted)) {
        *scope = kt_span_of(wanted);
        return KETAMA_OK;
    }
    cli_choice choice = {
        .builder = builder, .noun = "PHP-FPM pool", .advice_if_none = CLI_WRONG_FILE_ADVICE};
    kt_span *offered = NULL;
    size_t count = 0;
    bool has_global_path = false;
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; cli_ini_next(&ini, &setting);) {
        cli_session_id id = id_of(&setting);
        has_global_path |= is_path(id) && setting.scope.length == 0;
        if (id == CLI_SESSION_SETTINGS || setting.scope.length == 0 ||
            is_listed(setting.scope, offered, count))
            continue;
        offered = cli_need(kt_array_grow(offered, count, sizeof *offered));
        offered[count++] = setting.scope;
        if (cli_choice_offer(&choice, setting.scope))
            *scope = setting.scope;
    }
    free(offered);
    if (has_global_path || count == 0)
        cli_choice_offer(&choice, kt_span_of("global"));
    return cli_choice_settle(&choice);
}

/* Which of Apache's blocks meet depends on the request. So a setting is sure to go with the path
 * only if it holds wherever the path does. */
static ketama_status refuse_other_blocks(const cli_builder *builder, kt_span text)
{
    cli_ini at_path = {0};
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; cli_ini_next(&ini, &setting);) {
        if (is_path(id_of(&setting)) && (setting.block > 0 || at_path.line.number == 0))
            at_path = ini;
    }
    for (cli_ini ini = {.rest = text}; at_path.line.number > 0 && cli_ini_next(&ini, &setting);) {
        if (id_of(&setting) != CLI_SESSION_SETTINGS && !cli_ini_is_within(&at_path, setting.block))
            return cli_builder_fail(
                builder, setting.line,
                "this %s applies only in the Apache block on line %u, but the save path on line %u "
                "is outside that block; import only one site's php_value lines, without the blocks",
                known[id_of(&setting)].name, setting.block, at_path.line.number);
    }
    return KETAMA_OK;
}

/* In php.ini the last value counts. Which of two overrides does depends on who reads them. */
static ketama_status keep(cli_session *reader, cli_session_id id, const cli_ini_setting *setting)
{
    cli_ini_setting *kept = &reader->settings[id];
    if (kept->overrides && setting->overrides && !kt_span_equal(kept->value, setting->value))
        return cli_builder_fail(
            reader->builder, setting->line,
            "%s is also set on line %u, to another value; remove the line that PHP does not use",
            known[id].name, kept->line);
    if (setting->overrides || !kept->overrides)
        *kept = *setting;
    return KETAMA_OK;
}

static ketama_status refuse_unreadable(const cli_session *reader)
{
    for (cli_session_id id = 0; id < CLI_SESSION_SETTINGS; id++) {
        const cli_ini_setting *setting = &reader->settings[id];
        if (id == CLI_SESSION_PASSWORD)
            continue;
        if (setting->unbalanced || (setting->has_operator && !is_path(id)))
            return cli_builder_fail(
                reader->builder, setting->line,
                "cannot read the value of %s; put all of it in one pair of quotes, on one line",
                known[id].name);
        /* PHP-FPM puts a pool's name in the place of $pool. */
        if (cli_span_contains(setting->value, "${") || cli_span_contains(setting->value, "$pool"))
            return cli_refuse_computed(reader->builder, setting->line, known[id].name);
        /* A no-break space before "On" would read as off. */
        for (kt_span rest = setting->value; id != CLI_SESSION_PATH && rest.length > 0;) {
            if (kt_text_check_word(kt_span_next_word(&rest), false, reader->builder->path,
                                   setting->line, reader->builder->diag) != KETAMA_OK)
                return KETAMA_BAD_CONFIG;
        }
    }
    return KETAMA_OK;
}

static ketama_status read_settings(cli_session *reader, kt_span text)
{
    kt_span scope = kt_span_of("");
    ketama_status status = choose_scope(reader->builder, text, &scope);
    if (status == KETAMA_OK)
        status = refuse_other_blocks(reader->builder, text);
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; status == KETAMA_OK && cli_ini_next(&ini, &setting);) {
        cli_session_id id = id_of(&setting);
        if (id != CLI_SESSION_SETTINGS &&
            (setting.scope.length == 0 || kt_span_equal(setting.scope, scope)))
            status = keep(reader, id, &setting);
    }
    return status;
}

unsigned cli_session_bare_path(kt_span text, kt_line *path)
{
    *path = (kt_line){.content = kt_span_of("")};
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        kt_span content = cli_unquoted(kt_span_trim(line.content));
        if (content.length == 0 || content.start[0] == ';' || content.start[0] == '#')
            continue;
        if (path->number > 0)
            return line.number;
        *path = (kt_line){.content = content, .number = line.number};
    }
    return 0;
}

static ketama_status read_bare_path(cli_session *reader, kt_span text)
{
    kt_line path;
    unsigned extra_line = cli_session_bare_path(text, &path);
    if (extra_line > 0)
        return cli_builder_fail(
            reader->builder, extra_line,
            "found no session.save_path setting; give that setting, or just its value on one line");
    reader->settings[CLI_SESSION_PATH] =
        (cli_ini_setting){.value = path.content, .line = path.number};
    return KETAMA_OK;
}

bool cli_session_has_setting(kt_span text)
{
    cli_ini_setting setting;
    for (cli_ini ini = {.rest = text}; cli_ini_next(&ini, &setting);) {
        if (id_of(&setting) != CLI_SESSION_SETTINGS)
            return true;
    }
    return false;
}

ketama_status cli_session_gather(cli_session *reader, kt_span text)
{
    for (cli_session_id id = 0; id < CLI_SESSION_SETTINGS; id++)
        reader->settings[id].value = kt_span_of(known[id].fallback);
    ketama_status status =
        (cli_session_has_setting(text) ? read_settings : read_bare_path)(reader, text);
    return status == KETAMA_OK ? refuse_unreadable(reader) : status;
}
