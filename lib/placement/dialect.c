#include "placement/dialect.h"

enum { LABELS_PER_SERVER = 40, POINTS_PER_SERVER = 160, PLAIN_LABELS = 100 };

/* The clients all mean 40 * n * w / T, and each rounds it its own way. One label fewer moves about
 * 2% of keys, so the type of every operand below is deliberate. So is each cast of a result: it
 * rounds even where the CPU, as an x87 does, computes in a wider type. */

static float float_share(const kt_count_inputs *in)
{
    return (float)((float)in->weight / (float)in->totals.weight);
}

static double count_rounding_once(const kt_count_inputs *in)
{
    return (float)((double)float_share(in) * LABELS_PER_SERVER * in->totals.servers);
}

static double count_in_floats(const kt_count_inputs *in)
{
    float per_server = float_share(in) * LABELS_PER_SERVER;
    return (float)(per_server * (float)in->totals.servers);
}

static double count_in_floats_if_weighted(const kt_count_inputs *in)
{
    return in->weight_written ? count_in_floats(in) : LABELS_PER_SERVER;
}

static double count_in_doubles(const kt_count_inputs *in)
{
    double share = in->weight / (double)in->totals.weight;
    double per_server = share * LABELS_PER_SERVER;
    return (double)(per_server * in->totals.servers);
}

static double integer_share_of(uint64_t per_server, const kt_count_inputs *in)
{
    uint64_t count = per_server * in->totals.servers * (uint64_t)in->weight / in->totals.weight;
    return (double)count;
}

static double count_in_integers(const kt_count_inputs *in)
{
    return integer_share_of(LABELS_PER_SERVER, in);
}

static double count_points_in_integers(const kt_count_inputs *in)
{
    return integer_share_of(POINTS_PER_SERVER, in);
}

static double count_absolute(const kt_count_inputs *in)
{
    return in->points * in->weight + 0.5;
}

static const kt_identity_style as_written = {.as_written = true};
static const kt_identity_style libmemcached_style = {
    .drops_default_port = true, .ipv6 = KT_IPV6_BARE, .socket_suffix = ":0"};
static const kt_identity_style twemproxy_style = {
    .drops_default_port = true, .ipv6 = KT_IPV6_BARE, .socket_suffix = ":"};
static const kt_identity_style java_style = {.ipv6 = KT_IPV6_FULL_BRACKETED};
static const kt_identity_style java_libmemcached_style = {.drops_default_port = true,
                                                          .ipv6 = KT_IPV6_FULL_BARE};
static const kt_identity_style bare_style = {.ipv6 = KT_IPV6_BARE};
static const kt_identity_style bracketed_style = {.ipv6 = KT_IPV6_BRACKETED};
static const kt_identity_style node_style = {.drops_default_port = true,
                                             .ipv6 = KT_IPV6_AS_WRITTEN};
static const kt_identity_style php_style = {
    .ipv6 = KT_IPV6_BRACKETED, .socket_prefix = "unix://", .socket_suffix = ":0"};

#define PHP_HASHES                                                                                 \
    (KT_OPTION(KT_HASH_CRC32A) | KT_OPTION(KT_HASH_FNV1A_32) | KT_OPTION(KT_HASH_CRC32A_SESSION) | \
     KT_OPTION(KT_HASH_FNV1A_32_SESSION))

/* What a row leaves out is as in libketama: a ring, MD5 for points and keys, the first point at or
 * after the hash, ties to the first listed, and no weight of zero. */
const kt_dialect kt_dialects[] = {
    {
        .name = "libketama",
        .identity = &as_written,
        .separator = '-',
        .count_labels = count_rounding_once,
    },
    {
        .name = "libmemcached",
        .identity = &libmemcached_style,
        .separator = '-',
        .count_labels = count_in_floats,
        .zero_weight = KT_ZERO_IS_ONE,
        .options = KT_OPTION(KT_HASH),
    },
    {
        .name = "libmemcached-consistent",
        .identity = &libmemcached_style,
        .separator = '-',
        .count_labels = count_in_floats,
        .plain_when_unweighted = true,
        .key_hash = KT_HASH_ONE_AT_A_TIME,
        .zero_weight = KT_ZERO_IS_ONE,
        .options = KT_OPTION(KT_HASH),
    },
    {
        .name = "twemproxy",
        .identity = &twemproxy_style,
        .separator = '-',
        .count_labels = count_in_floats,
        .key_hash = KT_HASH_FNV1A_64,
        .tie = KT_TIE_SHORTEST_NAME,
        .options = KT_OPTION(KT_HASH) | KT_OPTION(KT_HASH_TAG) | KT_OPTION(KT_LABEL),
    },
    {
        .name = "spymemcached",
        .identity = &java_style,
        .separator = '-',
        .count_labels = count_in_floats_if_weighted,
        .tie = KT_TIE_LAST_LISTED,
        .zero_weight = KT_ZERO_OWNS_NOTHING,
        .options = KT_OPTION(KT_LABEL),
    },
    {
        .name = "dalli",
        .identity = &bare_style,
        .separator = ':',
        .count_labels = count_points_in_integers,
        .scheme = KT_POINTS_SHA1,
        .key_hash = KT_HASH_CRC32,
        .search = KT_SEARCH_AT_OR_BEFORE,
        .hashes_namespace = true,
        .tie = KT_TIE_LAST_LISTED,
        .zero_weight = KT_ZERO_OWNS_NOTHING,
    },
    {
        .name = "uhashring",
        .identity = &as_written,
        .separator = '-',
        .count_labels = count_in_integers,
        .search = KT_SEARCH_AFTER,
        .tie = KT_TIE_LAST_LISTED,
        .zero_weight = KT_ZERO_OWNS_NOTHING,
    },
    {
        .name = "memcached-fast",
        .identity = &bracketed_style,
        .count_labels = count_absolute,
        .absolute_weights = true,
        .decimal_weights = true,
        .scheme = KT_POINTS_CRC_CHAIN,
        .key_hash = KT_HASH_CRC32,
        .options = KT_OPTION(KT_POINTS),
    },
    {
        .name = "node-hashring",
        .identity = &node_style,
        .separator = '-',
        .count_labels = count_in_doubles,
        .zero_weight = KT_ZERO_IS_ONE,
    },
    {
        .name = "php-memcache",
        .identity = &php_style,
        .separator = '-',
        .count_labels = count_absolute,
        .absolute_weights = true,
        .scheme = KT_POINTS_KEY_HASH,
        .key_hash = KT_HASH_CRC32A,
        .hashes = PHP_HASHES,
        .narrowing = KT_1024_STOPS,
        .hashes_namespace = true,
        .options = KT_OPTION(KT_HASH),
    },
    {
        .name = "pymemcache",
        .mechanism = KT_BY_HIGHEST_SCORE,
        .identity = &bare_style,
        .key_hash = KT_HASH_MURMUR3,
    },
    {
        .name = "pymemcache-bytes",
        .mechanism = KT_BY_HIGHEST_SCORE,
        .identity = &bare_style,
        .key_hash = KT_HASH_MURMUR3,
        .bytes_keys = true,
    },
    {
        .name = "python-memcached",
        .mechanism = KT_BY_BUCKETS,
        .identity = &bracketed_style,
        .key_hash = KT_HASH_CRC32A,
        .hashes = KT_OPTION(KT_HASH_CRC32_15_BITS) | KT_OPTION(KT_HASH_CRC32A),
        .narrowing = KT_15_BITS,
        .narrows_own_hash_only = true,
        .zero_weight = KT_ZERO_OWNS_NOTHING,
        .hashes_namespace = true,
        .options = KT_OPTION(KT_HASH),
    },
    {
        .name = "php-memcache-standard",
        .mechanism = KT_BY_BUCKETS,
        .identity = &bracketed_style,
        .key_hash = KT_HASH_CRC32A,
        .hashes = PHP_HASHES,
        .narrowing = KT_15_BITS,
        .hashes_namespace = true,
        .options = KT_OPTION(KT_HASH),
    },
    {
        .name = "gomemcache",
        .mechanism = KT_BY_BUCKETS,
        .identity = &bracketed_style,
        .key_hash = KT_HASH_CRC32A,
        .zero_weight = KT_ZERO_OWNS_NOTHING,
        .hashes_namespace = true,
    },
    {
        .name = "twemproxy-modula",
        .mechanism = KT_BY_BUCKETS,
        .identity = &twemproxy_style,
        .key_hash = KT_HASH_FNV1A_64,
        .tie = KT_TIE_SHORTEST_NAME,
        .hashes_namespace = true,
        .options = KT_OPTION(KT_HASH) | KT_OPTION(KT_HASH_TAG),
    },
};

const size_t kt_dialect_count = KT_COUNT(kt_dialects);

const kt_label_style kt_label_styles[KT_LABEL_STYLE_COUNT] = {
    {"spymemcached", "spymemcached", &java_style, SIZE_MAX},
    {"spymemcached", "libmemcached", &java_libmemcached_style, SIZE_MAX},
    {"twemproxy", "whole", &twemproxy_style, SIZE_MAX},
    {"twemproxy", "nutcracker", &twemproxy_style, KT_NUTCRACKER_LABEL_LIMIT},
};

const kt_dialect *kt_dialect_named(const char *name)
{
    for (size_t i = 0; i < kt_dialect_count; i++) {
        if (strcmp(kt_dialects[i].name, name) == 0)
            return &kt_dialects[i];
    }
    return NULL;
}

const kt_label_style *kt_label_style_named(const char *name)
{
    for (size_t i = 0; i < KT_LABEL_STYLE_COUNT; i++) {
        if (strcmp(kt_label_styles[i].name, name) == 0)
            return &kt_label_styles[i];
    }
    return NULL;
}

static bool is_plain(const kt_dialect *dialect, kt_totals totals)
{
    return dialect->plain_when_unweighted && totals.weight == totals.servers;
}

kt_point_scheme kt_dialect_scheme(const kt_dialect *dialect, kt_totals totals)
{
    return is_plain(dialect, totals) ? KT_POINTS_KEY_HASH : dialect->scheme;
}

uint32_t kt_dialect_labels(const kt_dialect *dialect, const kt_count_inputs *inputs)
{
    double count = is_plain(dialect, inputs->totals) ? PLAIN_LABELS * inputs->weight
                                                     : dialect->count_labels(inputs);
    return count < UINT32_MAX ? (uint32_t)count : UINT32_MAX;
}
