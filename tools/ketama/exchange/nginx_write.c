/* An upstream block for nginx's memcached_pass. */
#include "exchange/target.h"

static const cli_way ways[] = {
    {"memcached-fast", " consistent", .weighted = true},
    {"twemproxy-modula", "", "#: hash = crc32\n", .weighted = true, .by_order = true},
};

static const char *objection(const kt_config *config, const kt_server *server)
{
    (void)config;
    if (server->kind == KT_ADDRESS_SOCKET)
        return strpbrk(server->host, ";{}\\\"'?") != NULL
                   ? "a socket path cannot contain any of ;{}\\\"'?"
                   : NULL;
    bool scoped = strchr(server->host, '%') != NULL;
    return scoped ? "an IPv6 address cannot name an interface" : NULL;
}

static void write_upstream(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(out,
                     "# Written by `ketama export`.\nupstream memcached {\n"
                     "    hash $memcached_key%s;\n",
                     setup->way->setting);
    for (uint32_t i = 0; i < setup->count; i++) {
        const cli_setup_server *server = &setup->servers[i];
        kt_buffer_printf(out, "    server %s%s weight=%u;\n",
                         server->listed->kind == KT_ADDRESS_SOCKET ? "unix:" : "",
                         server->listed->address, (unsigned)server->weight);
    }
    kt_buffer_printf(out, "}\n");
}

const cli_target cli_nginx_target = {
    .name = "nginx",
    .abilities = &(const cli_abilities){CLI_WAYS(ways), .weight_limit = INT32_MAX},
    .objection = objection,
    .write = write_upstream,
};
