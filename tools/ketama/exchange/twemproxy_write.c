/* A twemproxy YAML file with one pool. Its names let it take on other dialects' identities. */
#include "exchange/quote.h"
#include "exchange/target.h"

static const cli_way ways[] = {
    {"twemproxy", "ketama", "#: label = nutcracker\n", .weighted = true},
    {"twemproxy-modula", "modula", .by_order = true},
    {"twemproxy-modula", "modula", .weighted = true, .by_order = true},
};

static const char *hash_name(const kt_hash *hash)
{
    return hash->in_twemproxy ? hash->name : NULL;
}

static const char *objection(const kt_config *config, const kt_server *server)
{
    (void)config;
    bool has_colon = server->kind == KT_ADDRESS_SOCKET && strchr(server->host, ':') != NULL;
    return has_colon ? "a socket path cannot contain a colon" : NULL;
}

static void write_name(kt_buffer *out, const cli_setup *setup, uint32_t index)
{
    /* twemproxy sorts its servers by name, and for modula the order is everything. */
    if (setup->numbered) {
        kt_buffer_printf(out, " %u", (unsigned)index);
        return;
    }
    const cli_setup_server *server = &setup->servers[index];
    char unnamed[KT_IDENTITY_SIZE];
    kt_identity_format(kt_dialect_named("twemproxy")->identity, server->listed, unnamed);
    if (server->listed->name != NULL || strcmp(server->identity, unnamed) != 0) {
        kt_buffer_printf(out, " ");
        cli_escape(out, server->identity);
    }
}

static void write_text_setting(kt_buffer *out, const char *name, const char *text)
{
    kt_buffer_printf(out, "  %s: \"", name);
    cli_escape(out, text);
    kt_buffer_printf(out, "\"\n");
}

static void write_settings(kt_buffer *out, const cli_setup *setup)
{
    write_text_setting(out, "listen", setup->proxy_address);
    kt_buffer_printf(out, "  hash: %s\n", setup->hash->name);
    if (setup->pool->layout.tag[0] != '\0')
        write_text_setting(out, "hash_tag", setup->pool->layout.tag);
    kt_buffer_printf(out, "  distribution: %s\n  auto_eject_hosts: false\n", setup->way->setting);
    int64_t timeout = kt_config_number(&setup->pool->config, KT_TIMEOUT, 0) / KT_MILLISECOND;
    if (timeout > 0 && timeout <= INT32_MAX)
        kt_buffer_printf(out, "  timeout: %d\n", (int)timeout);
}

static void write_yaml(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(out, "# Written by `ketama export`.\n\"");
    cli_escape(out, setup->proxy_name);
    kt_buffer_printf(out, "\":\n");
    write_settings(out, setup);
    kt_buffer_printf(out, "  servers:\n");
    for (uint32_t i = 0; i < setup->count; i++) {
        const kt_server *listed = setup->servers[i].listed;
        kt_buffer_printf(out, "    - \"");
        cli_escape(out, listed->host);
        if (listed->kind != KT_ADDRESS_SOCKET)
            kt_buffer_printf(out, ":%u", listed->port);
        kt_buffer_printf(out, ":%u", (unsigned)setup->servers[i].weight);
        write_name(out, setup, i);
        kt_buffer_printf(out, "\"\n");
    }
}

static const cli_abilities abilities = {
    CLI_WAYS(ways),
    .hash_name = hash_name,
    .weight_limit = INT32_MAX,
    .total_weight_limit = UINT32_MAX,
    .takes_names = true,
    .takes_hash_tag = true,
};

const cli_target cli_twemproxy_target = {
    .name = "twemproxy",
    .abilities = &abilities,
    .objection = objection,
    .write = write_yaml,
    .is_proxy = true,
};
