#include "exchange/commands.h"
#include "exchange/format.h"
#include "figures.h"
#include "load.h"
#include "output.h"
#include "routes.h"

enum { PROXY_TEXT_LIMIT = 100, SENTENCE_SIZE = 256, LIBMEMCACHED_NAMESPACE_LIMIT = 127 };

static const char *const proxy_options[] = {"pool", "listen"};

/* Says a way in which the target would not behave as the pool does, and keeps it for --json. */
KT_PRINTF(2) static void add_problem(json_t *problems, const char *format, ...)
{
    char sentence[SENTENCE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(sentence, sizeof sentence, format, args);
    va_end(args);
    cli_warn("%s", sentence);
    json_array_append_new(problems, cli_json_text(kt_span_of(sentence)));
}

static bool has_names(const kt_config *config)
{
    for (uint32_t i = 0; i < config->server_count; i++) {
        if (config->servers[i].name != NULL)
            return true;
    }
    return false;
}

static bool has_other_weights(const cli_setup *setup)
{
    for (uint32_t i = 0; i < setup->count && setup->spread == CLI_WEIGHTED_RING; i++) {
        const cli_setup_server *server = &setup->servers[i];
        if (server->listed->weight > 0 && server->weight != server->listed->weight)
            return true;
    }
    return false;
}

static void suggest_causes(const cli_target *target, const cli_setup *setup)
{
    const kt_layout *layout = &setup->pool->layout;
    const cli_abilities *abilities = target->abilities;
    if (kt_pool_ring(setup->pool) == NULL) {
        cli_note("the pool's algorithm is %s", setup->pool->algorithm->name);
        return;
    }
    const char *dialect =
        setup->spread != CLI_MODULA ? abilities->dialects[setup->spread] : "modula";
    if (strcmp(dialect, layout->dialect->name) != 0)
        cli_note("the pool's dialect is %s, and the closest that %s has is %s",
                 layout->dialect->name, target->name, dialect);
    if (layout->totals.weight != layout->listed.weight ||
        layout->totals.servers != layout->listed.servers)
        cli_note("%s ignores the pin, and the servers have changed since it was set", target->name);
    if (!abilities->takes_names && has_names(layout->config))
        cli_note("%s hashes addresses, and has nothing like name=", target->name);
    if (!abilities->takes_hash_tag && layout->tag[0] != '\0')
        cli_note("%s has no hash tag; the share is that of keys with a tag", target->name);
    if (has_other_weights(setup))
        cli_note("%s cannot take the weights as they are", target->name);
}

static bool is_unfollowed(const cli_setup *setup, const kt_setting *setting)
{
    switch (setting->id) {
    case KT_NAMESPACE:
    case KT_NAMESPACE_HASHED:
        return setup->key_prefix == NULL;
    case KT_TLS:
    case KT_TLS_CA_FILE:
    case KT_TLS_CERT_FILE:
    case KT_TLS_SERVER_NAME:
        return setup->tls;
    case KT_SASL_FILE:
        return true;
    default:
        return kt_directive_of(setting->id)->scope == KT_SCOPE_ROUTING;
    }
}

static json_t *find_problems(const cli_target *target, const cli_setup *setup)
{
    json_t *problems = cli_need(json_array());
    if (setup->differs > 0) {
        add_problem(problems, "%s would send %s%s of keys to another server", target->name,
                    setup->sampled ? "about " : "", cli_percent(setup->differs));
        suggest_causes(target, setup);
    }
    uint32_t limit = target->abilities->ring_limit;
    if (limit > 0 && setup->count > limit && setup->spread != CLI_MODULA)
        add_problem(problems,
                    "libmemcached, as Debian builds it, aborts on a ring of over %u servers, and "
                    "this one has %u",
                    (unsigned)limit, (unsigned)setup->count);

    const kt_config *config = &setup->pool->config;
    for (kt_directive_id id = 0; id < KT_DIRECTIVE_COUNT; id++) {
        const kt_setting *setting = kt_config_find(config, id);
        if (setting != NULL && is_unfollowed(setup, setting))
            add_problem(problems, "%s would not follow the %s directive on line %u", target->name,
                        kt_directive_of(id)->name, setting->line);
    }
    return problems;
}

static cli_exit report(const cli_call *call, const cli_target *target, const cli_setup *setup)
{
    json_t *problems = find_problems(target, setup);
    bool refused = json_array_size(problems) > 0 && !cli_flag(call, "force");
    kt_buffer text = {0};
    target->write(&text, setup);
    cli_need(text.failed ? NULL : text.data);
    if (cli_flag(call, "json"))
        cli_print_json(json_pack("{ss sf sb sO so}", "target", target->name, "stock_disagreement",
                                 setup->differs, "sampled", setup->sampled, "problems", problems,
                                 "text",
                                 refused ? json_null() : cli_json_text(kt_buffer_span(&text))));
    else if (!refused)
        fputs(kt_buffer_span(&text).start, stdout);
    kt_buffer_clear(&text);
    json_decref(problems);
    return refused ? cli_fail(CLI_NEGATIVE, "nothing was exported; --force does it all the same")
                   : CLI_DONE;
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
        cli_note("a namespace for %s has up to %d ASCII characters, and no \" or \\", target->name,
                 LIBMEMCACHED_NAMESPACE_LIMIT);
    return fits ? setting->text : NULL;
}

static cli_exit export_pool(const cli_call *call, const cli_target *target, const ketama_pool *pool)
{
    const kt_config *config = &pool->config;
    for (uint32_t i = 0; i < config->server_count && target->objection != NULL; i++) {
        const kt_server *server = &config->servers[i];
        const char *objection = target->objection(config, server);
        if (objection != NULL)
            return cli_fail(CLI_BAD_INPUT, "%s:%u: %s cannot take %s: %s", config->path,
                            server->line, target->name, server->address, objection);
    }
    kt_settings settings;
    if (!cli_own_settings(&settings, pool))
        return CLI_BAD_INPUT;
    cli_setup setup;
    ketama_diag diag;
    ketama_status status = cli_setup_closest(&setup, pool, target->abilities, &diag);
    setup.key_prefix = namespace_for(target, config);
    setup.prefix_hashed = settings.prefix_hashed;
    setup.tls = settings.tls;
    setup.proxy_name = cli_flag(call, "pool") ? cli_value(call, "pool") : "ketama";
    setup.proxy_address = cli_flag(call, "listen") ? cli_value(call, "listen") : "127.0.0.1:22121";
    cli_exit result = status == KETAMA_OK ? report(call, target, &setup)
                                          : cli_fail(CLI_BAD_INPUT, "%s cannot take this pool: %s",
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
        return cli_usage_error(call->command,
                               "unknown target \"%s\"; there are php-memcached, pylibmc, twemproxy "
                               "and libmemcached",
                               call->operands[0]);
    if (check_proxy_options(call, target) != CLI_DONE)
        return CLI_BAD_INPUT;
    ketama_pool *pool = cli_load_pool(cli_config_path(call));
    if (pool == NULL)
        return CLI_BAD_INPUT;
    cli_exit result = export_pool(call, target, pool);
    ketama_pool_release(pool);
    return result;
}

const cli_command cli_export_command = {
    .name = "export",
    .operands = "TARGET",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "write the pool as another client's settings",
    .description =
        "Prints the servers and settings that make TARGET place keys as the pool does. TARGET is "
        "php-memcached, pylibmc, twemproxy or libmemcached.\n"
        "If its closest settings still send some keys elsewhere, or it would not follow a "
        "directive such as replicas or tls, export says so, prints nothing and exits 1.",
    .example = "ketama export php-memcached > memcached.php\n"
               "ketama export twemproxy --pool sessions --listen 127.0.0.1:22122",
    .options =
        {
            CLI_CONFIG_OPTION,
            {"force", NULL, "print the closest settings even if they differ"},
            {"pool", "NAME", "twemproxy's name for the pool (default: ketama)"},
            {"listen", "ADDRESS", "where twemproxy listens (default: 127.0.0.1:22121)"},
            CLI_JSON_OPTION,
        },
    .run = run,
};
