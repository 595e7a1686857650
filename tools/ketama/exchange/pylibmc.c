/* A Python module with pylibmc's servers and behaviors, and a client made of them. */
#include "exchange/quote.h"
#include "exchange/target.h"

static const cli_way ways[] = {
    {"libmemcached", "consistent weighted", .weighted = true},
    {.dialect = "libmemcached-consistent", .setting = "consistent"},
    {NULL, "modula", .by_order = true},
};

static const char *objection(const kt_config *config, const kt_server *server)
{
    bool mixed =
        (server->kind == KT_ADDRESS_SOCKET) != (config->servers[0].kind == KT_ADDRESS_SOCKET);
    return mixed ? "one client cannot mix sockets and TCP servers" : NULL;
}

static void write_server(kt_buffer *out, const cli_setup_server *server)
{
    const kt_server *listed = server->listed;
    kt_buffer_printf(out, "    \"");
    if (listed->kind == KT_ADDRESS_SOCKET) {
        cli_escape(out, listed->host);
    } else {
        /* Without brackets, a host called udp would be taken for the protocol. */
        bool bracketed = listed->kind == KT_ADDRESS_IPV6 || strcmp(listed->host, "udp") == 0;
        kt_buffer_printf(out, bracketed ? "[%s]:%u:%u" : "%s:%u:%u", listed->host, listed->port,
                         (unsigned)server->weight);
    }
    kt_buffer_printf(out, "\",\n");
}

static void write_behaviors(kt_buffer *out, const cli_setup *setup)
{
    /* ketama_weighted is the familiar spelling, but it puts md5 in the place of any other hash. */
    if (setup->way->weighted && setup->hash == &kt_hashes[KT_HASH_MD5])
        kt_buffer_printf(out, "\"ketama_weighted\": True");
    else
        kt_buffer_printf(out, "\"distribution\": \"%s\", \"hash\": \"%s\"", setup->way->setting,
                         setup->hash->libmemcached_name);
}

static void write_python(kt_buffer *out, const cli_setup *setup)
{
    kt_buffer_printf(out, "# Written by `ketama export`.\nimport pylibmc\n\nSERVERS = [\n");
    for (uint32_t i = 0; i < setup->count; i++)
        write_server(out, &setup->servers[i]);
    kt_buffer_printf(out, "]\nBEHAVIORS = {");
    write_behaviors(out, setup);
    kt_buffer_printf(out, "}\n\nclient = pylibmc.Client(SERVERS, behaviors=BEHAVIORS)\n");
}

static const cli_abilities abilities = {
    CLI_WAYS(ways),          .hash_name = cli_libmemcached_word, .weight_limit = UINT16_MAX,
    .is_libmemcached = true, .ignores_socket_weights = true,
};

const cli_target cli_pylibmc_target = {
    .name = "pylibmc",
    .abilities = &abilities,
    .objection = objection,
    .write = write_python,
};
