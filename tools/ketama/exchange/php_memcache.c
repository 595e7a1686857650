/* A PHP file that returns an object of the memcache extension. */
#include "exchange/quote.h"
#include "exchange/target.h"

#include <stdio.h>

static const cli_way ways[] = {
    {"php-memcache", "consistent", .weighted = true},
    {"php-memcache-standard", "standard", .weighted = true, .by_order = true},
};

static const char *hash_name(const kt_hash *hash)
{
    static const char *const names[KT_HASH_COUNT] = {
        [KT_HASH_CRC32A] = "crc32", [KT_HASH_FNV1A_32] = "fnv"};
    return names[hash - kt_hashes];
}

static void write_server(kt_buffer *out, const cli_setup_server *server)
{
    const kt_server *listed = server->listed;
    char host[KT_ADDRESS_SIZE];
    snprintf(host, sizeof host,
             listed->kind == KT_ADDRESS_SOCKET ? "unix://%s"
             : listed->kind == KT_ADDRESS_IPV6 ? "[%s]"
                                               : "%s",
             listed->host);
    kt_buffer_printf(out, "$memcache->addServer(");
    cli_quote_php(out, host);
    kt_buffer_printf(out, ", %u, true, %u);\n", listed->port, (unsigned)server->weight);
}

static void write_php(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(
        out,
        "<?php\n"
        "// Written by `ketama export`. The order of these calls decides where keys go.\n"
        "ini_set('memcache.hash_strategy', '%s');\n"
        "ini_set('memcache.hash_function', '%s');\n"
        "ini_set('memcache.allow_failover', '0');\n"
        "$memcache = new Memcache();\n",
        setup->way->setting, hash_name(setup->hash));
    for (uint32_t i = 0; i < setup->count; i++)
        write_server(out, &setup->servers[i]);
    kt_buffer_printf(out, "return $memcache;\n");
}

const cli_target cli_php_memcache_target = {
    .name = "php-memcache",
    .abilities =
        &(const cli_abilities){CLI_WAYS(ways), .hash_name = hash_name, .weight_limit = INT32_MAX},
    .write = write_php,
};
