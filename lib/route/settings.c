#include "route/settings.h"

#include "base/diag.h"
#include "base/secret.h"

#include <stdio.h>

#define HOUR (3600 * KT_SECOND)
#define LOCAL_LOAD_WAIT (10 * KT_SECOND)
#define FIELD(name) offsetof(kt_settings, name)

enum {
    DEFAULT_HINT_MEMORY = 1 << 20,
    DEFAULT_HOT_KEYS = 32,
    HOT_KEY_LIMIT = 128,
    PREFIX_LIMIT = 200,
    WHY_SIZE = 96
};

static const struct {
    kt_directive_id id;
    size_t field;
    int64_t fallback, least, most;
    const char *range;
} numbers[] = {
    {KT_TIMEOUT, FIELD(timeout), KT_SECOND, KT_MILLISECOND, HOUR, "1ms to 1h"},
    {KT_MAX_CONNECTIONS, FIELD(max_connections), 256, 1, 10000, "1 to 10000"},
    {KT_IDLE_TIMEOUT, FIELD(idle_timeout), 60 * KT_SECOND, KT_MILLISECOND, KT_NEVER,
     "1ms or more, or off"},
    {KT_FAILURE_LIMIT, FIELD(failure_limit), 3, 1, 1000000, "1 to 1000000"},
    {KT_RETRY_MIN, FIELD(retry_min), 250 * KT_MILLISECOND, KT_MILLISECOND, HOUR, "1ms to 1h"},
    {KT_RETRY_MAX, FIELD(retry_max), 10 * KT_SECOND, KT_MILLISECOND, HOUR, "1ms to 1h"},
    {KT_MAX_VALUE_SIZE, FIELD(max_value_size), 64 << 20, 1, 1 << 30, "1 byte to 1GiB"},
    {KT_REPLICAS, FIELD(replicas), 1, 1, KT_REPLICA_LIMIT, "1 to 7"},
    {KT_WRITE_QUORUM, FIELD(write_quorum), 1, 1, KT_REPLICA_LIMIT, "1 to the number of replicas"},
    {KT_FAILOVER_TTL, FIELD(failover_ttl), 60 * KT_SECOND, KT_SECOND, 24 * HOUR, "1s to 24h"},
    {KT_HINT_MEMORY, FIELD(hint_memory), 0, 1 << 10, 1 << 30, "1KiB to 1GiB"},
    {KT_HOT_KEYS, FIELD(hot_keys), 0, 0, HOT_KEY_LIMIT, "0 to 128"},
    {KT_LEASE_WAIT, FIELD(lease_wait), KT_SECOND / 2, KT_MILLISECOND, HOUR, "1ms to 1h"},
    {KT_REFRESH_AHEAD, FIELD(refresh_ahead), 0, KT_SECOND, KT_NEVER, "1s or more, or off"},
    {KT_NEAR_CACHE, FIELD(near_cache), 0, 0, INT64_C(64) << 30, "0 to 64GiB"},
    {KT_NEAR_CACHE_TTL, FIELD(near_cache_ttl), KT_SECOND, KT_MILLISECOND, HOUR, "1ms to 1h"},
};

static const kt_directive_id tls_details[] = {KT_TLS_CA_FILE, KT_TLS_CERT_FILE, KT_TLS_KEY_FILE,
                                              KT_TLS_SERVER_NAME};

static bool inherits(kt_lineage lineage, kt_directive_id id)
{
    kt_scope scope = kt_directive_of(id)->scope;
    if (scope == KT_SCOPE_CONNECTION || id == KT_NAMESPACE || id == KT_NAMESPACE_HASHED)
        return lineage.parent != NULL;
    return lineage.is_cell && scope == KT_SCOPE_ROUTING && !kt_names_a_pool_file(id);
}

kt_found_setting kt_settings_find(const kt_settings *settings, kt_directive_id id)
{
    const kt_setting *setting = kt_config_find(settings->config, id);
    while (setting == NULL && inherits(settings->lineage, id)) {
        settings = settings->lineage.parent;
        setting = kt_config_find(settings->config, id);
    }
    return (kt_found_setting){setting, settings->config->path};
}

bool kt_may_be_password(const kt_setting *setting)
{
    return setting->id == KT_SASL_FILE && setting->text[strcspn(setting->text, ":/")] == ':';
}

static ketama_status refuse(kt_found_setting found, const char *why, ketama_diag *diag)
{
    const char *hidden = kt_shown(kt_span_of(found.setting->text));
    const char *shown = kt_may_be_password(found.setting) ? KT_HIDDEN : hidden;
    return kt_fail_line(diag, found.path, found.setting->line, "%s = %.60s: %s",
                        kt_directive_of(found.setting->id)->name, shown, why);
}

/* The same for a line that may suit the other cells that inherit it. */
static ketama_status refuse_for(const kt_settings *settings, kt_found_setting found,
                                const char *why, ketama_diag *diag)
{
    if (found.path == settings->config->path)
        return refuse(found, why, diag);
    return kt_fail_line(
        diag, found.path, found.setting->line, "%s = %.60s: %s (in the cell %.200s)",
        kt_directive_of(found.setting->id)->name, found.setting->text, why, settings->config->path);
}

static ketama_status take_numbers(kt_settings *settings, ketama_diag *diag)
{
    for (size_t i = 0; i < KT_COUNT(numbers); i++) {
        kt_found_setting found = kt_settings_find(settings, numbers[i].id);
        int64_t value = found.setting != NULL ? found.setting->number : numbers[i].fallback;
        if (found.setting != NULL && (value < numbers[i].least || value > numbers[i].most))
            return kt_fail_line(
                diag, found.path, found.setting->line, "bad %s \"%.40s\": expected %s",
                kt_directive_of(numbers[i].id)->name, found.setting->text, numbers[i].range);
        memcpy((char *)settings + numbers[i].field, &value, sizeof value);
    }

    /* One end of the retry gap, if given alone, moves the other's default out of its way. */
    kt_found_setting longest = kt_settings_find(settings, KT_RETRY_MAX);
    if (longest.setting == NULL)
        settings->retry_max = KT_MAX(settings->retry_max, settings->retry_min);
    else if (settings->retry_max < settings->retry_min &&
             kt_settings_find(settings, KT_RETRY_MIN).setting != NULL)
        return refuse(longest, "it must be at least retry-min", diag);
    settings->retry_min = KT_MIN(settings->retry_min, settings->retry_max);
    return KETAMA_OK;
}

static ketama_status take_namespace(kt_settings *settings, const ketama_pool *pool,
                                    ketama_diag *diag)
{
    kt_found_setting prefix = kt_settings_find(settings, KT_NAMESPACE);
    kt_found_setting hashed = kt_settings_find(settings, KT_NAMESPACE_HASHED);
    settings->key_namespace = kt_span_of(prefix.setting != NULL ? prefix.setting->text : "");
    settings->namespace_hashed = hashed.setting != NULL ? hashed.setting->number != 0
                                                        : pool->layout.dialect->hashes_namespace;
    if (prefix.setting != NULL && settings->key_namespace.length > PREFIX_LIMIT)
        return refuse(prefix, "the namespace is over 200 bytes", diag);
    /* A prefix stands after the namespace, and no client hashes the one and skips the other. */
    kt_found_setting unhashed = kt_settings_find(settings, KT_UNHASHED_PREFIX);
    if (unhashed.setting != NULL && prefix.setting != NULL && settings->namespace_hashed)
        return refuse(unhashed, "with a namespace, it also needs \"#: namespace-hashed = no\"",
                      diag);
    return KETAMA_OK;
}

static ketama_status take_announce(kt_settings *settings, ketama_diag *diag)
{
    kt_found_setting found = kt_settings_find(settings, KT_ANNOUNCE);
    kt_span word = kt_span_of(found.setting != NULL ? found.setting->text : "no");
    int64_t is_on = 1;
    bool is_name = !kt_read_quantity(KT_VALUE_SWITCH, word, &is_on);
    settings->announces = is_name || is_on != 0;
    settings->announced_name = is_name ? word : kt_span_of("");
    /* Or "no", with its quotes, would be a name and turn it on. */
    if (found.setting != NULL &&
        (strpbrk(word.start, "\"',;") != NULL || word.length > PREFIX_LIMIT))
        return refuse(
            found,
            "expected yes, no, or a name of up to 200 bytes with no quote, comma or semicolon",
            diag);
    return KETAMA_OK;
}

static ketama_status take_redundancy(kt_settings *settings, const ketama_pool *pool,
                                     ketama_diag *diag)
{
    kt_found_setting failover = kt_settings_find(settings, KT_FAILOVER);
    int64_t is_on = failover.setting != NULL && strcmp(failover.setting->text, "next") == 0;
    if (failover.setting != NULL && !is_on &&
        !kt_read_quantity(KT_VALUE_SWITCH, kt_span_of(failover.setting->text), &is_on))
        return refuse(failover, "expected next or off", diag);
    settings->failover = is_on != 0;

    kt_found_setting quorum = kt_settings_find(settings, KT_WRITE_QUORUM);
    bool owns_keys = settings->config->cell_count == 0;
    char why[WHY_SIZE];
    if (quorum.setting != NULL && owns_keys && settings->write_quorum > settings->replicas) {
        snprintf(why, sizeof why,
                 "it is more than replicas, which is %u; lower it, or raise replicas",
                 (unsigned)settings->replicas);
        return refuse_for(settings, quorum, why, diag);
    }
    kt_found_setting replicas = kt_settings_find(settings, KT_REPLICAS);
    uint32_t some[KT_REPLICA_LIMIT];
    size_t wanted = (size_t)settings->replicas;
    size_t usable = replicas.setting != NULL && owns_keys
                        ? ketama_pool_preference(pool, "", 0, some, wanted)
                        : wanted;
    if (usable < wanted) {
        snprintf(why, sizeof why, "only %zu server%s can hold keys; add servers, or lower replicas",
                 usable, usable == 1 ? "" : "s");
        return refuse_for(settings, replicas, why, diag);
    }

    if (settings->hint_memory == 0 && (settings->replicas > 1 || settings->failover))
        settings->hint_memory = DEFAULT_HINT_MEMORY;
    if (settings->replicas > 1 && kt_settings_find(settings, KT_HOT_KEYS).setting == NULL)
        settings->hot_keys = DEFAULT_HOT_KEYS;
    return KETAMA_OK;
}

static bool is_switched_on(const kt_settings *settings, kt_directive_id id)
{
    const kt_setting *setting = kt_settings_find(settings, id).setting;
    return setting != NULL && setting->number != 0;
}

static void take_leases(kt_settings *settings)
{
    settings->leases = is_switched_on(settings, KT_LEASES);
    settings->read_repair = is_switched_on(settings, KT_READ_REPAIR) && settings->replicas > 1;
    if (settings->refresh_ahead == KT_NEVER)
        settings->refresh_ahead = 0;
    /* The only loaders to wait for are then this process's own, which cannot die unseen. */
    if (!settings->leases && kt_settings_find(settings, KT_LEASE_WAIT).setting == NULL)
        settings->lease_wait = LOCAL_LOAD_WAIT;
}

/* Cells divide a near cache that they inherit, so that its size bounds them all together. */
static void share_near_cache(kt_settings *settings)
{
    if (settings->near_cache == 0)
        return;
    double bytes = (double)settings->near_cache;
    for (const kt_settings *heir = settings; kt_config_find(heir->config, KT_NEAR_CACHE) == NULL;
         heir = heir->lineage.parent)
        bytes *= heir->lineage.share;
    settings->near_cache = settings->config->cell_count == 0 ? (int64_t)bytes : 0;
}

/* Any mention of TLS turns it on, so that a forgotten line cannot mean plain text. */
static ketama_status take_tls(kt_settings *settings, ketama_diag *diag)
{
    kt_found_setting tls = kt_settings_find(settings, KT_TLS);
    settings->tls = tls.setting != NULL && tls.setting->number != 0;
    for (size_t i = 0; i < KT_COUNT(tls_details); i++) {
        kt_found_setting detail = kt_settings_find(settings, tls_details[i]);
        if (detail.setting != NULL && tls.setting == NULL)
            settings->tls = true;
        else if (detail.setting != NULL && !settings->tls && detail.path == settings->config->path)
            return refuse(detail, "it has no effect with tls = no; remove one of the two lines",
                          diag);
    }
    kt_found_setting key = kt_settings_find(settings, KT_TLS_KEY_FILE);
    if (key.setting != NULL && kt_settings_find(settings, KT_TLS_CERT_FILE).setting == NULL)
        return refuse(key, "it needs tls-cert-file as well", diag);
    return KETAMA_OK;
}

/* What the libmemcached transport cannot do for the pool, or NULL. */
static const char *need_for_meta(const kt_settings *settings)
{
    const struct {
        bool applies;
        const char *words;
    } needs[] = {
        {settings->tls, "TLS needs the meta transport; remove this line"},
        {settings->in_handoff, "a handoff needs the meta transport; remove this line"},
        {settings->leases, "leases need the meta transport; remove this line"},
        {settings->read_repair, "read-repair needs the meta transport; remove this line"},
        {settings->refresh_ahead > 0, "refresh-ahead needs the meta transport; remove this line"},
    };
    for (size_t i = 0; i < KT_COUNT(needs); i++) {
        if (needs[i].applies)
            return needs[i].words;
    }
    return NULL;
}

static ketama_status take_transport(kt_settings *settings, ketama_diag *diag)
{
    kt_found_setting named = kt_settings_find(settings, KT_TRANSPORT);
    kt_found_setting sasl = kt_settings_find(settings, KT_SASL_FILE);
    const char *need = need_for_meta(settings);
    /* Only meta writes to several servers at once. */
    bool likes_meta = need != NULL || settings->replicas > 1 || settings->failover;

    settings->transport =
        likes_meta && sasl.setting == NULL ? &kt_meta_transport : &kt_libmemcached_transport;
    if (named.setting != NULL &&
        (settings->transport = kt_transport_named(named.setting->text)) == NULL)
        return refuse(named, "expected libmemcached or meta", diag);
    if (sasl.setting != NULL && (need != NULL || settings->transport == &kt_meta_transport))
        return refuse(sasl,
                      "SASL needs the libmemcached transport, so it cannot be used with transport "
                      "= meta, TLS, a handoff, leases, read-repair or refresh-ahead",
                      diag);
    if (named.setting != NULL && need != NULL && settings->transport != &kt_meta_transport)
        return refuse(named, need, diag);
    return KETAMA_OK;
}

ketama_status kt_settings_init(kt_settings *settings, const ketama_pool *pool, kt_lineage lineage,
                               bool in_handoff, ketama_diag *diag)
{
    *settings =
        (kt_settings){.config = &pool->config, .lineage = lineage, .in_handoff = in_handoff};
    ketama_status status = take_numbers(settings, diag);
    if (status == KETAMA_OK)
        status = take_namespace(settings, pool, diag);
    if (status == KETAMA_OK)
        status = take_announce(settings, diag);
    if (status == KETAMA_OK)
        status = take_redundancy(settings, pool, diag);
    take_leases(settings);
    share_near_cache(settings);
    if (status == KETAMA_OK)
        status = take_tls(settings, diag);
    return status == KETAMA_OK ? take_transport(settings, diag) : status;
}
