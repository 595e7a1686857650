/* A PHP file that returns a Memcached object. */
#include "exchange/format.h"
#include "exchange/quote.h"

static const char *const spread_options[CLI_SPREAD_COUNT] = {
    [CLI_WEIGHTED_RING] = "OPT_LIBKETAMA_COMPATIBLE, true",
    [CLI_PLAIN_RING] = "OPT_DISTRIBUTION, Memcached::DISTRIBUTION_CONSISTENT",
    [CLI_MODULA] = "OPT_DISTRIBUTION, Memcached::DISTRIBUTION_MODULA",
};

static const char *const hash_constants[KT_HASH_COUNT] = {
    [KT_HASH_MD5] = "HASH_MD5",
    [KT_HASH_FNV1A_64] = "HASH_FNV1A_64",
    [KT_HASH_ONE_AT_A_TIME] = "HASH_DEFAULT",
};

static void write_namespace(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(out, "$memcached->setOption(Memcached::OPT_PREFIX_KEY, ");
    cli_quote_php(out, setup->key_prefix);
    kt_buffer_printf(out, ");\n");
    if (setup->settings->prefix_hashed)
        kt_buffer_printf(out,
                         "$memcached->setOption(Memcached::OPT_HASH_WITH_PREFIX_KEY, true);\n");
}

static void write_php(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(
        out,
        "<?php\n"
        "// Written by `ketama export`. The order of these calls decides where keys go.\n"
        "$memcached = new Memcached();\n"
        "$memcached->setOption(Memcached::%s);\n"
        "$memcached->setOption(Memcached::OPT_HASH, Memcached::%s);\n",
        spread_options[setup->spread], hash_constants[setup->hash]);
    if (setup->key_prefix != NULL)
        write_namespace(out, setup);
    kt_buffer_printf(out, "$memcached->addServers([\n");
    for (uint32_t i = 0; i < setup->count; i++) {
        const cli_setup_server *server = &setup->servers[i];
        kt_buffer_printf(out, "    [");
        cli_quote_php(out, server->listed->host);
        kt_buffer_printf(out, ", %u, %u],\n", server->listed->port, (unsigned)server->weight);
    }
    kt_buffer_printf(out, "]);\nreturn $memcached;\n");
}

static const cli_abilities abilities = {
    .dialects = {"libmemcached", "libmemcached-consistent"},
    .weight_limit = UINT32_MAX,
    .ring_limit = CLI_LIBMEMCACHED_RING_LIMIT,
    .takes_namespace = true,
};

const cli_target cli_php_target = {
    .name = "php-memcached",
    .abilities = &abilities,
    .write = write_php,
};
