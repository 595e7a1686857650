#include "cli/output.h"
#include "exchange/commands.h"
#include "exchange/problems.h"
#include "exchange/spans.h"
#include "exchange/target.h"
#include "poolfile/inputs.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "poolfile/save.h"

enum { PROXY_TEXT_LIMIT = 100, LIBMEMCACHED_NAMESPACE_LIMIT = 127 };

#define TARGETS                                                                                    \
    "php-memcached, pylibmc, twemproxy, libmemcached, pymemcache, python-memcached, php-memcache " \
    "or nginx"

static const char *const proxy_options[] = {"pool", "listen"};

static cli_exit report(const cli_call *call, const cli_target *target, const cli_setup *setup)
{
    json_t *problems = cli_export_problems(target, setup);
    bool refused = json_array_size(problems) > 0 && !cli_flag(call, "force");
    kt_buffer text = {0};
    target->write(&text, setup);
    cli_need(text.failed ? NULL : text.data);
    const char *output = cli_value(call, "output");
    /* Replacing takes no --force: a deployment that passed it would also accept a mismatch. */
    cli_exit result =
        output != NULL && !refused ? cli_save_file(output, kt_buffer_span(&text), true) : CLI_DONE;
    if (result == CLI_DONE && cli_flag(call, "json"))
        cli_print_json(json_pack("{ss sf sb sO so}", "target", target->name, "stock_disagreement",
                                 setup->differs, "sampled", setup->sampled, "problems", problems,
                                 "text",
                                 refused ? json_null() : cli_json_text(kt_buffer_span(&text))));
    else if (output == NULL && !refused)
        fputs(kt_buffer_span(&text).start, stdout);
    kt_buffer_clear(&text);
    json_decref(problems);
    return refused
               ? cli_fail(CLI_NEGATIVE,
                          "nothing was exported. Change the pool file, point the client at `ketama "
                          "proxy`, or add --force to export the closest settings anyway")
               : result;
}

/* Both targets that have a namespace hand it to libmemcached. */
static const char *namespace_for(const cli_target *target, const kt_config *config)
{
    const kt_setting *setting = kt_config_find(config, KT_NAMESPACE);
    if (setting == NULL || !target->abilities->takes_namespace)
        return NULL;
    bool fits = strlen(setting->text) <= LIBMEMCACHED_NAMESPACE_LIMIT;
    for (const char *c = setting->text; *c != '\0'; c++)
        fits &= *c > ' ' && *c <= '~' && *c != '"' && *c != '\\';
    if (!fits)
        cli_note(
            "%s cannot use this namespace: it allows up to %d ASCII characters, and no \" or \\",
            target->name, LIBMEMCACHED_NAMESPACE_LIMIT);
    return fits ? setting->text : NULL;
}

static cli_exit export_pool(const cli_call *call, const cli_target *target, const ketama_pool *pool)
{
    const kt_config *config = &pool->config;
    if (config->cell_count > 0)
        return cli_fail(CLI_NEGATIVE,
                        "%s:%u: %s cannot follow the cell directive, so nothing was exported; "
                        "point the client at `ketama proxy` instead",
                        config->path, config->cells->line, target->name);
    for (uint32_t i = 0; i < config->server_count && target->objection != NULL; i++) {
        const kt_server *server = &config->servers[i];
        const char *objection = target->objection(config, server);
        if (objection != NULL)
            return cli_fail(CLI_BAD_INPUT,
                            "%s:%u: cannot export %s to %s: %s. Change that server, or point the "
                            "client at `ketama proxy`",
                            config->path, server->line, server->address, target->name, objection);
    }
    kt_settings settings;
    if (!cli_own_settings(&settings, pool))
        return CLI_BAD_INPUT;
    cli_setup setup;
    ketama_diag diag;
    ketama_status status = cli_setup_closest(&setup, pool, target->abilities, &diag);
    setup.key_prefix = namespace_for(target, config);
    setup.settings = &settings;
    setup.proxy_name = cli_flag(call, "pool") ? cli_value(call, "pool") : "ketama";
    setup.proxy_address = cli_flag(call, "listen") ? cli_value(call, "listen") : "127.0.0.1:22121";
    cli_exit result = status == KETAMA_OK
                          ? report(call, target, &setup)
                          : cli_fail(CLI_BAD_INPUT, "cannot export this pool to %s: %s",
                                     target->name, diag.message);
    cli_setup_clear(&setup);
    return result;
}

static cli_exit check_proxy_options(const cli_call *call, const cli_target *target)
{
    for (size_t i = 0; i < KT_COUNT(proxy_options); i++) {
        const char *value = cli_value(call, proxy_options[i]);
        ketama_diag diag;
        if (value == NULL)
            continue;
        if (!target->is_proxy)
            return cli_usage_error(call->command, "--%s is only for twemproxy", proxy_options[i]);
        if (value[0] == '\0' || strlen(value) > PROXY_TEXT_LIMIT)
            return cli_usage_error(call->command, "--%s takes 1 to %d bytes", proxy_options[i],
                                   PROXY_TEXT_LIMIT);
        if (kt_text_check_word(kt_span_of(value), false, NULL, 0, &diag) != KETAMA_OK)
            return cli_usage_error(call->command, "--%s: %s", proxy_options[i], diag.message);
    }
    const char *listen = cli_value(call, "listen");
    kt_span host;
    kt_span port;
    uint64_t number = 0;
    if (listen != NULL && listen[0] != '/' &&
        !(cli_split_last(kt_span_of(listen), ':', &host, &port) && host.length > 0 &&
          kt_span_to_number(port, UINT16_MAX, &number) && number > 0))
        return cli_usage_error(call->command, "--listen takes HOST:PORT or /PATH");
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    const cli_target *target = cli_target_named(call->operands[0]);
    if (target == NULL)
        return cli_usage_error(call->command, "unknown target \"%s\"; choose " TARGETS,
                               call->operands[0]);
    if (check_proxy_options(call, target) != CLI_DONE)
        return CLI_BAD_INPUT;
    ketama_pool *pool = cli_load_pool(cli_config_path(call));
    if (pool == NULL)
        return CLI_BAD_INPUT;
    const char *output = cli_value(call, "output");
    cli_exit result = output == NULL || cli_may_export_to(output, &pool->config)
                          ? export_pool(call, target, pool)
                          : CLI_BAD_INPUT;
    ketama_pool_release(pool);
    return result;
}

const cli_command cli_export_command = {
    .name = "export",
    .operands = "TARGET",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "write another client's settings from the pool file",
    .description =
        "Prints the server list and settings that make another memcached client send every key to "
        "the same server as ketama. Use it to keep stock clients in step with the pool file.\n"
        "TARGET is the client. `php-memcached` and `php-memcache` give a PHP file that returns the "
        "client object. `pylibmc`, `pymemcache` and `python-memcached` give a Python module that "
        "defines `SERVERS` and `client`. `libmemcached` gives a string for memcached(). "
        "`twemproxy` gives a YAML file with one pool. `nginx` gives an upstream block called "
        "memcached.\n"
        "If no settings of TARGET match the pool, export prints the share of keys that would go to "
        "another server, writes nothing and exits 1. It also exits 1 if TARGET cannot follow a "
        "directive: routes, cells, replicas, failover, a handoff, unhashed-prefix, TLS or SASL. "
        "Only php-memcached and libmemcached can follow a namespace.\n"
        "For libmemcached, php-memcached and pylibmc, export also exits 1 on a ring of over 100 "
        "servers or the hash hsieh, which Debian's build does not support. It exits 2 if TARGET "
        "has no way to write a server's address.\n"
        "In a deploy script, use --output rather than >, which empties the file even if export "
        "fails. Leave out --force, so that a mismatch stops the deploy.\n"
        "--json prints `target`, `stock_disagreement` (the share of keys that differ, from 0 to "
        "1), `sampled` (true if that share is an estimate), `problems` and `text` (the settings, "
        "or null on a mismatch).",
    .example = "ketama export php-memcached --output memcached.php\n"
               "ketama export twemproxy --pool sessions --listen 127.0.0.1:22122",
    .options =
        {
            CLI_CONFIG_OPTION,
            {"output", "FILE",
             "write to FILE instead of standard output. FILE is replaced in one step, keeps its "
             "mode and owner, and is unchanged if export fails. A pool file, or a file that the "
             "pool file names, is never replaced"},
            {"force", NULL, "export the closest settings even if they do not match the pool"},
            {"pool", "NAME", "for twemproxy: the pool's name in the YAML file (default: ketama)"},
            {"listen", "ADDRESS",
             "for twemproxy: the HOST:PORT or /PATH to listen on (default: 127.0.0.1:22121)"},
            CLI_JSON_OPTION,
        },
    .run = run,
};
