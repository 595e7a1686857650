#include "cli/output.h"
#include "config/file.h"
#include "exchange/commands.h"
#include "exchange/format.h"
#include "exchange/input.h"
#include "exchange/losses.h"
#include "placement/algorithm.h"
#include "poolfile/locked_file.h"
#include "poolfile/save.h"

#include <unistd.h>

/* Each has an option of the same name, for what the input leaves unsaid. */
static const kt_directive_id stated_by_user[] = {KT_DIALECT, KT_ALGORITHM, KT_HASH, KT_LABEL,
                                                 KT_POINTS};

static const struct {
    const char *name;
    const char *formats;
} format_options[] = {{"pool", "twemproxy and other formats that hold several pools"},
                      {"by-ip", "an ElastiCache cluster"}};

#define FORMATS "twemproxy, libmemcached, elasticache, php-session, django, nginx, env"

/* After a file with no last line end, the next one's first line would be passed over. */
static ketama_status refuse_joined_lines(const cli_draft *draft, kt_span text)
{
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        if (cli_span_contains(line.content, KT_UTF8_BOM))
            return cli_draft_fail(draft, line.number,
                                  "a byte order mark within the line; if two files meet here, end "
                                  "the first with a line end");
    }
    return KETAMA_OK;
}

static ketama_status refuse_idle_options(const cli_draft *draft, const cli_source *source)
{
    for (size_t i = 0; i < KT_COUNT(format_options); i++) {
        const char *option = format_options[i].name;
        if (cli_flag(draft->call, option) &&
            (source->option == NULL || strcmp(source->option, option) != 0))
            return cli_draft_fail(draft, 0, "--%s is for %s, and this is %s", option,
                                  format_options[i].formats, source->title);
    }
    return KETAMA_OK;
}

static ketama_status take_options(cli_draft *draft)
{
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < KT_COUNT(stated_by_user) && status == KETAMA_OK; i++) {
        const char *value = cli_value(draft->call, kt_directive_of(stated_by_user[i])->name);
        if (value != NULL)
            status = cli_draft_set(draft, stated_by_user[i], kt_span_of(value), 0);
    }
    return status;
}

static ketama_status ask_for_dialect(const cli_draft *draft, const cli_source *source)
{
    kt_buffer names = {0};
    for (size_t i = 0; i < kt_dialect_count; i++)
        kt_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", kt_dialects[i].name);
    ketama_status status = cli_draft_fail(
        draft, 0,
        "%s does not say which ring its clients use. Give --dialect with one of: %s; or "
        "--algorithm modulo for libmemcached's default, which is no ring",
        source->title, kt_buffer_span(&names).start);
    kt_buffer_clear(&names);
    return status;
}

/* `source` is NULL if the user did not name one. */
static ketama_status convert(cli_draft *draft, const cli_source *source, kt_span text,
                             kt_buffer *out)
{
    ketama_status status = take_options(draft);
    if (status != KETAMA_OK)
        return status;
    if (cli_is_mcrouter(text))
        return cli_draft_fail(draft, 0,
                              "this is an mcrouter configuration. ketama lacks mcrouter's hashes "
                              "and routes, so no import would keep its keys in place; list the "
                              "servers in a pool file, and expect the cache to start cold");
    if (source == NULL && (source = cli_source_of(draft, text)) == NULL)
        return cli_draft_fail(draft, 0, "this could be more than one format; name it with --from");
    status = refuse_idle_options(draft, source);
    if (status == KETAMA_OK && source->has_variables)
        status = refuse_joined_lines(draft, text);
    if (status == KETAMA_OK)
        status = source->read(draft, text);
    if (status != KETAMA_OK)
        return status;
    if (draft->count == 0)
        return cli_draft_fail(draft, 0, "no servers are listed");
    if (!cli_draft_has_ring(draft))
        return ask_for_dialect(draft, source);
    if (cli_flag(draft->call, "algorithm") && draft->settings[KT_DIALECT].value != NULL)
        return cli_draft_fail(draft, 0, "these clients use the %s ring, and not modulo",
                              draft->settings[KT_DIALECT].value);
    if (draft->settings[KT_ALGORITHM].value != NULL && draft->settings[KT_DIALECT].value != NULL)
        return cli_draft_fail(draft, 0, "these clients use modulo, which has no dialect");
    if (draft->settings[KT_ALGORITHM].value != NULL && cli_draft_drop_weights(draft))
        cli_warn("the weights are left out, because libmemcached ignores them without a ring");
    kt_buffer_printf(out, "# Imported from %s.\n", source->title);
    return cli_draft_finish(draft, out);
}

static ketama_status import_input(const cli_call *call, const cli_source *source, kt_buffer *out,
                                  ketama_diag *diag)
{
    cli_draft draft = {.call = call, .diag = diag};
    kt_buffer text = {0};
    ketama_status status =
        cli_read_input(&draft, call->operand_count > 0 ? call->operands[0] : "-", &text);
    if (status == KETAMA_OK &&
        (status = convert(&draft, source, kt_buffer_span(&text), out)) != KETAMA_OK)
        cli_withhold_password(&draft, kt_buffer_span(&text));
    cli_draft_clear(&draft);
    kt_buffer_clear(&text);
    return status;
}

static cli_exit save(const char *path, kt_span text, bool forced)
{
    bool exists = access(path, F_OK) == 0;
    if (exists && !forced)
        cli_warn_of_losses(path, text);
    if (!exists || !forced)
        return cli_save_file(path, text, false);

    /* Under the lock, so that the warnings take in an edit that was under way. */
    cli_locked_file file;
    bool locked = cli_file_lock(&file, path);
    if (locked)
        cli_warn_of_losses(path, text);
    bool done = locked && cli_file_replace(&file, text);
    cli_file_unlock(&file);
    return done ? CLI_DONE : CLI_BAD_INPUT;
}

static cli_exit run(const cli_call *call)
{
    const char *format = cli_value(call, "from");
    const cli_source *source = format != NULL ? cli_source_named(format) : NULL;
    if (format != NULL && source == NULL)
        return cli_usage_error(call->command,
                               "unknown format \"%s\"; there are " FORMATS " and list", format);
    const char *algorithm = cli_value(call, "algorithm");
    if (algorithm != NULL && strcmp(algorithm, kt_modulo_algorithm.name) != 0)
        return cli_usage_error(call->command, "--algorithm takes only modulo; for another client's "
                                              "ring, give --dialect");
    if (call->operand_count == 0 && isatty(STDIN_FILENO))
        return cli_usage_error(call->command, "import needs a file, or - to read the terminal");

    kt_buffer pool_file = {0};
    ketama_diag diag;
    ketama_status status = import_input(call, source, &pool_file, &diag);
    cli_exit result = CLI_DONE;
    if (status != KETAMA_OK)
        result = cli_fail_with(status, &diag);
    else if (cli_flag(call, "output"))
        result =
            save(cli_value(call, "output"), kt_buffer_span(&pool_file), cli_flag(call, "force"));
    else
        fputs(kt_buffer_span(&pool_file).start, stdout);
    kt_buffer_clear(&pool_file);
    return result;
}

const cli_command cli_import_command = {
    .name = "import",
    .operands = "[FILE]",
    .most_operands = 1,
    .summary = "make a pool file from another client's server list",
    .description =
        "Prints a pool file that places every key where the other client does. FILE, or standard "
        "input, is a twemproxy YAML file, a libmemcached string of --SERVER= options, a saved "
        "ElastiCache reply to `config get cluster`, PHP's session.save_path with the settings "
        "beside it, Django's settings.py (which is never run), an nginx upstream block, a .env "
        "file with MEMCACHE_SERVERS, or a list of addresses and URLs such as "
        "a:11211,memcached://b?weight=2.\n"
        "Where the input does not say which ring is in use, give --dialect. A setting that "
        "changes placement and that ketama lacks is refused.\n"
        "If the file of --output exists, import names each directive, server and attribute that it "
        "would drop or change there, and replaces the file only with --force.",
    .example = "ketama import nutcracker.yml --pool sessions --output ketama.conf\n"
               "php -i | ketama import --from php-session\n"
               "echo 127.0.0.1:11211,127.0.0.1:11212 | ketama import --dialect dalli",
    .options =
        {
            {"from", "FORMAT", FORMATS " or list (default: by its look)"},
            {"pool", "NAME", "which twemproxy or PHP-FPM pool, Django cache, upstream or variable"},
            {"dialect", "NAME", "the ring that the clients use"},
            {"algorithm", "NAME", "modulo, if they use libmemcached's default and no ring"},
            {"hash", "NAME", "the key hash, if they set one"},
            {"label", "NAME", "spymemcached's node key format, if they set one"},
            {"points", "N", "ketama_points of Cache::Memcached::Fast"},
            {"by-ip", NULL, "list ElastiCache nodes by IP address, not by host name"},
            {"output", "FILE", "write the pool file there"},
            {"force", NULL, "let --output replace a file"},
        },
    .run = run,
};
