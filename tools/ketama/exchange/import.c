#include "cli/output.h"
#include "config/file.h"
#include "exchange/commands.h"
#include "exchange/input.h"
#include "exchange/losses.h"
#include "exchange/remarks.h"
#include "exchange/source.h"
#include "exchange/url.h"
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
} format_options[] = {{"pool", "input that has several pools, such as a twemproxy file"},
                      {"by-ip", "an ElastiCache reply"}};

#define BY_ITS_SETTINGS                                                                      \
    "Give --dialect libmemcached, --dialect libmemcached-consistent or --algorithm modulo, " \
    "depending on the options that your code sets"

/* The list of dialects would not help with these, and its php-memcache would mislead. */
static const struct {
    const char *name;
    const char *advice;
} mistaken_dialects[] = {
    {"php-memcached", BY_ITS_SETTINGS},
    {"pylibmc", BY_ITS_SETTINGS},
    {"django", "Import settings.py without --dialect"},
    {"modulo", "Give --algorithm modulo instead"},
};

#define FORMATS "twemproxy, libmemcached, elasticache, php-session, django, nginx, env or list"

/* After a file with no last line end, the next one's first line would be skipped. */
static ketama_status refuse_joined_lines(const cli_builder *builder, kt_span text)
{
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        if (cli_span_contains(line.content, KT_UTF8_BOM))
            return cli_builder_fail(
                builder, line.number,
                "a byte order mark is in the middle of this line; if you joined "
                "two files, put a newline between them");
    }
    return KETAMA_OK;
}

static ketama_status refuse_inapplicable_options(const cli_builder *builder,
                                                 const cli_source *source)
{
    for (size_t i = 0; i < KT_COUNT(format_options); i++) {
        const char *option = format_options[i].name;
        if (cli_flag(builder->call, option) &&
            (source->option == NULL || strcmp(source->option, option) != 0))
            return cli_builder_fail(
                builder, 0,
                "--%s is only for %s, and this input is in the %s format; leave the option out",
                option, format_options[i].formats, source->name);
    }
    return KETAMA_OK;
}

static ketama_status take_options(cli_builder *builder)
{
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < KT_COUNT(stated_by_user) && status == KETAMA_OK; i++) {
        const char *value = cli_value(builder->call, kt_directive_of(stated_by_user[i])->name);
        if (value != NULL)
            status = cli_builder_set(builder, stated_by_user[i], kt_span_of(value), 0);
    }
    return status;
}

static ketama_status ask_for_dialect(const cli_builder *builder)
{
    kt_buffer names = {0};
    for (size_t i = 0; i < kt_dialect_count; i++)
        kt_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", kt_dialects[i].name);
    ketama_status status = cli_builder_fail(
        builder, 0,
        "this input does not say how your client places keys. Give --dialect NAME or --algorithm "
        "modulo; `ketama import --help` says how to choose. The dialects are: %s",
        kt_buffer_span(&names).start);
    kt_buffer_clear(&names);
    return status;
}

/* The input and the options together must give either a dialect or modulo. */
static ketama_status settle_placement(cli_builder *builder)
{
    const char *dialect = builder->settings[KT_DIALECT].value;
    if (builder->settings[KT_ALGORITHM].value == NULL)
        return dialect != NULL ? KETAMA_OK : ask_for_dialect(builder);
    if (dialect != NULL && cli_flag(builder->call, "algorithm"))
        return cli_builder_fail(
            builder, 0, "these settings use the dialect %s, not modulo; leave out --algorithm",
            dialect);
    if (dialect != NULL)
        return cli_builder_fail(
            builder, builder->settings[KT_ALGORITHM].line,
            "these settings use modulo, which has no dialect; leave out --dialect");
    cli_leave_out_weights(builder, "libmemcached ignores them with modulo");
    return KETAMA_OK;
}

/* `source` is NULL if the user did not name one. */
static ketama_status convert(cli_builder *builder, const cli_source *source, kt_span text,
                             kt_buffer *out)
{
    ketama_status status = take_options(builder);
    if (status != KETAMA_OK)
        return status;
    if (cli_is_mcrouter(text))
        return cli_builder_fail(
            builder, 0,
            "this is an mcrouter configuration, and ketama cannot place keys as mcrouter does. "
            "Write the pool file by hand, and expect the cache to start cold");
    if (source == NULL && (source = cli_source_of(builder, text)) == NULL)
        return cli_builder_fail(
            builder, 0, "cannot tell which format this input is in; give --from with " FORMATS);
    status = refuse_inapplicable_options(builder, source);
    if (status == KETAMA_OK && source->has_variables)
        status = refuse_joined_lines(builder, text);
    if (status == KETAMA_OK)
        status = source->read(builder, text);
    if (status != KETAMA_OK)
        return status;
    if (builder->count == 0)
        return cli_builder_fail(builder, 0, "found no servers; " CLI_WRONG_FILE_ADVICE);
    if ((status = settle_placement(builder)) != KETAMA_OK)
        return status;
    kt_buffer_printf(out, "# Imported from %s.\n", source->title);
    return cli_builder_finish(builder, out);
}

static ketama_status import_input(const cli_call *call, const cli_source *source, kt_buffer *out,
                                  ketama_diag *diag)
{
    cli_builder builder = {.call = call, .diag = diag};
    kt_buffer text = {0};
    ketama_status status =
        cli_read_input(&builder, call->operand_count > 0 ? call->operands[0] : "-", &text);
    if (status == KETAMA_OK &&
        (status = convert(&builder, source, kt_buffer_span(&text), out)) != KETAMA_OK)
        cli_withhold_password(&builder, kt_buffer_span(&text));
    cli_builder_clear(&builder);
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

/* NULL unless `dialect` is one of the usual mistakes. */
static const char *advice_for_dialect(const char *dialect)
{
    for (size_t i = 0; dialect != NULL && i < KT_COUNT(mistaken_dialects); i++) {
        if (kt_span_is_any_case(kt_span_of(dialect), mistaken_dialects[i].name))
            return mistaken_dialects[i].advice;
    }
    return NULL;
}

static bool is_server_list(const char *operand)
{
    bool has_port = strchr(operand, ':') != NULL && strchr(operand, '/') == NULL;
    return (has_port || cli_is_url(kt_span_of(operand))) && access(operand, F_OK) != 0;
}

static cli_exit run(const cli_call *call)
{
    const char *format = cli_value(call, "from");
    const cli_source *source = format != NULL ? cli_source_named(format) : NULL;
    if (format != NULL && source == NULL)
        return cli_usage_error(call->command, "unknown format \"%s\"; choose " FORMATS, format);
    const char *algorithm = cli_value(call, "algorithm");
    if (algorithm != NULL && strcmp(algorithm, kt_modulo_algorithm.name) != 0)
        return cli_usage_error(
            call->command,
            "--algorithm takes only modulo; to match any other client, give --dialect");
    if (algorithm != NULL && cli_flag(call, "dialect"))
        return cli_usage_error(call->command, "give --dialect or --algorithm, not both");
    const char *dialect = cli_value(call, "dialect");
    const char *advice = advice_for_dialect(dialect);
    if (advice != NULL)
        return cli_usage_error(call->command, "%s is not a dialect. %s", dialect, advice);
    if (call->operand_count > 0 && is_server_list(call->operands[0]))
        return cli_usage_error(call->command,
                               "no file has that name. To import a list of servers, pipe it in: "
                               "`echo LIST | ketama import --dialect NAME`");
    if (call->operand_count == 0 && isatty(STDIN_FILENO))
        return cli_usage_error(call->command,
                               "give the FILE to import, or pipe it to standard input");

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
    .summary = "make a pool file from your current client's settings",
    .description =
        "Prints a pool file that sends every key to the same server as your current memcached "
        "client, so that no key moves when you switch. It reads FILE, or standard input, and "
        "contacts no server. Run `ketama check` on the result.\n"
        "It reads these formats: `twemproxy` (its YAML file), `django` (settings.py, which is "
        "never run), `php-session` (php.ini, a PHP-FPM pool file, Apache's php_value lines or `php "
        "-i` output), `nginx` (a file with an upstream block), `libmemcached` (a string of "
        "--SERVER= options), `elasticache` (a saved reply to `config get cluster`), `env` (a .env "
        "file with MEMCACHE_SERVERS, MEMCACHED_HOST, CACHE_URL or similar) and `list`.\n"
        "A list has servers separated by commas, spaces or newlines. Each is HOST, HOST:PORT, "
        "HOST:PORT:WEIGHT, /PATH or a URL such as memcached://HOST:PORT?weight=2. Keep your "
        "client's order and spelling: localhost and 127.0.0.1 get different keys.\n"
        "A list, a .env file and an ElastiCache reply do not say how your client places keys, so "
        "give --dialect. Most dialects are named after their client. If you are not sure, `ketama "
        "detect` finds out from the running servers.\n"
        "For libmemcached, php-memcached and pylibmc, look at your code. If it sets "
        "KETAMA_WEIGHTED, OPT_LIBKETAMA_COMPATIBLE or ketama_weighted, give --dialect "
        "libmemcached. If it sets only KETAMA or the CONSISTENT distribution, give --dialect "
        "libmemcached-consistent, and leave out the weights if it adds the servers first. If it "
        "sets no distribution at all, give --algorithm modulo.\n"
        "Import warns about settings that it leaves out, such as passwords and the ejection of "
        "failed servers. It exits 2 if ketama cannot place keys as the settings do, or if a value "
        "is computed at run time. It exits 1 if the --output file exists and you did not give "
        "--force.",
    .example = "ketama import nutcracker.yml --pool sessions --output ketama.conf\n"
               "ketama import mysite/settings.py --output ketama.conf\n"
               "php -i | ketama import --from php-session\n"
               "echo 127.0.0.1:11211,127.0.0.1:11212 | ketama import --dialect dalli",
    .options =
        {
            {"output", "FILE",
             "write the pool file to FILE instead of standard output. If FILE exists, list what "
             "the import would drop or change in it, and write nothing"},
            {"force", NULL,
             "let --output replace an existing file. Nothing of the old file is kept"},
            {"from", "FORMAT",
             "the format of the input: " FORMATS
             " (default: detect it). Give php-session to import a bare session.save_path value"},
            {"pool", "NAME",
             "which one to import, if the input has several twemproxy pools, PHP-FPM pools, Django "
             "caches, nginx upstreams or variables"},
            {"dialect", "NAME",
             "how your client places keys: libmemcached, libmemcached-consistent, libketama, "
             "twemproxy, twemproxy-modula, spymemcached, dalli, gomemcache, uhashring, "
             "python-memcached, pymemcache, pymemcache-bytes (if its keys are bytes), "
             "php-memcache, php-memcache-standard (if hash_strategy is standard), memcached-fast "
             "(Perl's Cache::Memcached::Fast) or node-hashring (npm memcached)"},
            {"algorithm", "NAME",
             "give modulo, instead of a dialect, for libmemcached's default placement"},
            {"hash", "NAME",
             "the key hash, if your code sets one, such as md5, crc32, fnv1a_64, murmur or "
             "one_at_a_time (default: the dialect's hash)"},
            {"label", "NAME",
             "for spymemcached: give libmemcached if your code uses the LIBMEMCACHED node key "
             "format"},
            {"points", "N", "for memcached-fast: the ketama_points that your code sets"},
            {"by-ip", NULL,
             "for ElastiCache: list the nodes by IP address instead of host name. Give it if your "
             "client does so"},
        },
    .run = run,
};
