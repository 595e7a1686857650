/* A PHP file that returns a Memcached object. */
#include "exchange/quote.h"
#include "exchange/target.h"

static const cli_way ways[] = {
    {"libmemcached", "OPT_LIBKETAMA_COMPATIBLE, true", .weighted = true},
    {.dialect = "libmemcached-consistent",
     .setting = "OPT_DISTRIBUTION, Memcached::DISTRIBUTION_CONSISTENT"},
    {NULL, "OPT_DISTRIBUTION, Memcached::DISTRIBUTION_MODULA", .by_order = true},
};

/* PHP has no constant for the last two, and hands libmemcached their numbers as they are. */
static const char *const hash_constants[KT_HASH_COUNT] = {
    [KT_HASH_MD5] = "Memcached::HASH_MD5",
    [KT_HASH_ONE_AT_A_TIME] = "Memcached::HASH_DEFAULT",
    [KT_HASH_CRC32_15_BITS] = "Memcached::HASH_CRC",
    [KT_HASH_FNV1_64] = "Memcached::HASH_FNV1_64",
    [KT_HASH_FNV1A_64] = "Memcached::HASH_FNV1A_64",
    [KT_HASH_FNV1_32] = "Memcached::HASH_FNV1_32",
    [KT_HASH_FNV1A_32] = "Memcached::HASH_FNV1A_32",
    [KT_HASH_HSIEH] = "Memcached::HASH_HSIEH",
    [KT_HASH_MURMUR] = "Memcached::HASH_MURMUR",
    [KT_HASH_JENKINS] = "9 /* jenkins */",
    [KT_HASH_MURMUR3] = "10 /* murmur3 */",
};

static const char *hash_name(const kt_hash *hash)
{
    return hash_constants[hash - kt_hashes];
}

static void write_namespace(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(out, "$memcached->setOption(Memcached::OPT_PREFIX_KEY, ");
    cli_quote_php(out, setup->key_prefix);
    kt_buffer_printf(out, ");\n");
    if (setup->settings->namespace_hashed)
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
        "$memcached->setOption(Memcached::OPT_HASH, %s);\n",
        setup->way->setting, hash_name(setup->hash));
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
    CLI_WAYS(ways),          .hash_name = hash_name,  .weight_limit = UINT32_MAX,
    .is_libmemcached = true, .takes_namespace = true,
};

const cli_target cli_php_memcached_target = {
    .name = "php-memcached",
    .abilities = &abilities,
    .write = write_php,
};
