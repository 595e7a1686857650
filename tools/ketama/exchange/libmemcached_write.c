/* A configuration string for libmemcached's memcached(). */
#include "exchange/target.h"

#include <ctype.h>

enum { SHORTEST_HOST = 3, FIVE_DIGITS = 99999 };

static const cli_way ways[] = {
    {"libmemcached", "consistent", .weighted = true},
    {.dialect = "libmemcached-consistent", .setting = "consistent"},
    {NULL, "modula", .by_order = true},
};

#define KEYWORDS                                                                                \
    "consistent crc csl_error debug end false fnv1_32 fnv1_64 fnv1a_32 fnv1a_64 hsieh include " \
    "jenkins md5 modula murmur random reset servers true"

static const char *objection(const kt_config *config, const kt_server *server)
{
    (void)config;
    const char *host = server->host;
    size_t length = strlen(host);
    if (server->kind == KT_ADDRESS_SOCKET)
        return strpbrk(host, "\"\\") != NULL ? "a socket path cannot contain a quote or a backslash"
                                             : NULL;
    if (server->kind == KT_ADDRESS_IPV6)
        return "a configuration string cannot contain an IPv6 address";
    if (length < SHORTEST_HOST || !isalnum((unsigned char)host[0]) ||
        !isalnum((unsigned char)host[length - 1]))
        return "a host name must have at least three characters, and start and end with a letter "
               "or digit";
    return kt_span_is_among(kt_span_of(host), KEYWORDS)
               ? "the host name is one of libmemcached's keywords"
               : NULL;
}

/* The string has no option for the weighted ring. Any weight over 1 switches it on. */
static uint32_t weight_factor(const cli_setup *setup)
{
    for (uint32_t i = 0; i < setup->count; i++) {
        if (setup->servers[i].weight > 1)
            return 1;
    }
    return 2;
}

static void write_options(kt_buffer *out, const cli_setup *setup)
{
    /* The hash must come before the ring is built, and the distribution before the weights. */
    if (setup->hash != &kt_hashes[KT_HASH_ONE_AT_A_TIME])
        kt_buffer_printf(out, "--HASH=%s ", setup->hash->libmemcached_name);
    kt_buffer_printf(out, "--DISTRIBUTION=%s", setup->way->setting);
    if (setup->key_prefix != NULL)
        kt_buffer_printf(out, " --NAMESPACE=\"%s\"%s", setup->key_prefix,
                         setup->settings->namespace_hashed ? " --HASH-WITH-NAMESPACE" : "");
    uint32_t factor = weight_factor(setup);
    for (uint32_t i = 0; i < setup->count; i++) {
        const kt_server *listed = setup->servers[i].listed;
        kt_buffer_printf(out,
                         listed->kind == KT_ADDRESS_SOCKET ? " --SOCKET=\"%s\"" : " --SERVER=%s",
                         listed->address);
        if (setup->way->weighted)
            kt_buffer_printf(out, "/?%u", (unsigned)(setup->servers[i].weight * factor));
    }
    kt_buffer_printf(out, "\n");
}

static const cli_abilities abilities = {
    CLI_WAYS(ways),
    .hash_name = cli_libmemcached_word,
    .weight_limit = FIVE_DIGITS,
    .is_libmemcached = true,
    .takes_namespace = true,
};

const cli_target cli_libmemcached_target = {
    .name = "libmemcached",
    .abilities = &abilities,
    .objection = objection,
    .write = write_options,
};
