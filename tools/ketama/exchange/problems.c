#include "exchange/problems.h"

#include "cli/figures.h"

enum { SENTENCE_SIZE = 256, LIBMEMCACHED_RING_LIMIT = 100 };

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

static bool has_changed_weights(const cli_setup *setup)
{
    for (uint32_t i = 0; i < setup->count && setup->way->weighted; i++) {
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
    if (!kt_layout_has_dialect(layout)) {
        cli_note("the pool uses the %s algorithm, which %s does not have",
                 setup->pool->algorithm->name, target->name);
        return;
    }
    const char *dialect = setup->way->dialect != NULL ? setup->way->dialect : "modula";
    if (strcmp(dialect, layout->dialect->name) != 0)
        cli_note("the pool's dialect is %s, and the closest that %s has is %s",
                 layout->dialect->name, target->name, dialect);
    if (setup->hash != NULL && layout->key_hash->selectable &&
        abilities->hash_name(layout->key_hash) == NULL)
        cli_note("%s lacks the hash %s", target->name, layout->key_hash->name);
    if (layout->totals.weight != layout->listed.weight ||
        layout->totals.servers != layout->listed.servers)
        cli_note("%s ignores the pin, and the servers have changed since it was set", target->name);
    if (!abilities->takes_names && has_names(layout->config))
        cli_note("%s places keys by each server's address, and cannot use name=", target->name);
    if (!abilities->takes_hash_tag && layout->tag[0] != '\0')
        cli_note("%s has no hash tags; the percentage above is of the keys that have a tag",
                 target->name);
    if (has_changed_weights(setup))
        cli_note("%s cannot use the pool's exact weights", target->name);
}

static bool is_unfollowed(const cli_setup *setup, const kt_setting *setting)
{
    switch (setting->id) {
    case KT_NAMESPACE:
    case KT_NAMESPACE_HASHED:
        return setup->key_prefix == NULL && setup->settings->key_namespace.length > 0;
    case KT_REPLICAS:
    case KT_WRITE_QUORUM:
        return setup->settings->replicas > 1;
    case KT_FAILOVER:
    case KT_FAILOVER_TTL:
        return setup->settings->failover;
    case KT_TLS:
    case KT_TLS_CA_FILE:
    case KT_TLS_CERT_FILE:
    case KT_TLS_SERVER_NAME:
        return setup->settings->tls;
    case KT_SASL_FILE:
    case KT_UNHASHED_PREFIX:
        return true;
    default:
        return kt_directive_of(setting->id)->scope == KT_SCOPE_ROUTING;
    }
}

static void check_debian_build(json_t *problems, const cli_setup *setup)
{
    if (setup->count > LIBMEMCACHED_RING_LIMIT && !setup->way->by_order)
        add_problem(problems,
                    "libmemcached, as Debian builds it, aborts on a ring of over %d servers, and "
                    "this one has %u",
                    LIBMEMCACHED_RING_LIMIT, (unsigned)setup->count);
    if (setup->hash == &kt_hashes[KT_HASH_HSIEH])
        add_problem(problems, "libmemcached, as Debian builds it, lacks the hash hsieh");
}

json_t *cli_export_problems(const cli_target *target, const cli_setup *setup)
{
    json_t *problems = cli_need(json_array());
    if (setup->differs > 0) {
        add_problem(problems, "%s would send %s%s of keys to another server", target->name,
                    setup->sampled ? "about " : "", cli_percent(setup->differs));
        suggest_causes(target, setup);
    }
    if (target->abilities->is_libmemcached)
        check_debian_build(problems, setup);

    const kt_config *config = &setup->pool->config;
    for (kt_directive_id id = 0; id < KT_DIRECTIVE_COUNT; id++) {
        const kt_setting *setting = kt_config_find(config, id);
        if (setting != NULL && is_unfollowed(setup, setting))
            add_problem(problems, "%s would not follow the %s directive on line %u", target->name,
                        kt_directive_of(id)->name, setting->line);
    }
    if (setup->pool->layout.unhashed.count > 0 && target->abilities->takes_namespace &&
        setup->settings->key_namespace.length == 0)
        cli_note("for keys with an unhashed prefix, set the prefix as the namespace in %s, and "
                 "pass the keys without it",
                 target->name);
    return problems;
}
