/* Python modules for pymemcache and python-memcached. Django takes SERVERS as its LOCATION. */
#include "exchange/quote.h"
#include "exchange/target.h"

static void write_pymemcache(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(out,
                     "# Written by `ketama export`. Keys must be of type %s.\n"
                     "from pymemcache.client.hash import HashClient\n\nSERVERS = [\n",
                     setup->way->setting);
    for (uint32_t i = 0; i < setup->count; i++) {
        kt_buffer_printf(out, "    \"");
        cli_escape(out, setup->servers[i].listed->address);
        kt_buffer_printf(out, "\",\n");
    }
    kt_buffer_printf(out, "]\n\nclient = HashClient(SERVERS)\n");
}

static const cli_way pymemcache_ways[] = {
    {.dialect = "pymemcache", .setting = "str"},
    {.dialect = "pymemcache-bytes", .setting = "bytes"},
};

const cli_target cli_pymemcache_target = {
    .name = "pymemcache",
    .abilities = &(const cli_abilities){CLI_WAYS(pymemcache_ways), .weight_limit = UINT32_MAX},
    .write = write_pymemcache,
};

static void write_python_memcached(kt_buffer *out, const cli_setup *setup)
{
    /* Without a scheme it takes a host called "unix" for one. */
    static const char *const schemes[] = {[KT_ADDRESS_NAME] = "inet",
                                          [KT_ADDRESS_IPV4] = "inet",
                                          [KT_ADDRESS_IPV6] = "inet6",
                                          [KT_ADDRESS_SOCKET] = "unix"};
    kt_buffer_printf(out,
                     "# Written by `ketama export`. The order of SERVERS decides where keys go.\n"
                     "import memcache\n\nSERVERS = [\n");
    for (uint32_t i = 0; i < setup->count; i++) {
        const cli_setup_server *server = &setup->servers[i];
        kt_buffer_printf(out, "    (\"%s:", schemes[server->listed->kind]);
        cli_escape(out, server->listed->address);
        kt_buffer_printf(out, "\", %u),\n", (unsigned)server->weight);
    }
    kt_buffer_printf(out, "]\n\nclient = memcache.Client(SERVERS)\n");
}

static const cli_way python_memcached_ways[] = {
    {"python-memcached", .weighted = true, .by_order = true},
};

const cli_target cli_python_memcached_target = {
    .name = "python-memcached",
    .abilities =
        &(const cli_abilities){CLI_WAYS(python_memcached_ways), .weight_limit = UINT32_MAX},
    .write = write_python_memcached,
};
