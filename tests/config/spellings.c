/* Other spellings of a line, which mean what the plain one does. */
#include "base/buffer.h"
#include "placement/algorithms.h"
#include "route/route_table.h"
#include "support/pools.h"

#include <ctype.h>

static const struct {
    const char *line;
    kt_directive_id id;
    const char *text; /* NULL if only the number counts */
    int64_t number;
} directives[] = {
    {"Dialect = LibKetama", KT_DIALECT, "libketama", 0},
    {"dialect: Node_HashRing # ours", KT_DIALECT, "node-hashring", 0},
    {"ALGORITHM := Multi_Probe", KT_ALGORITHM, "multi-probe", 0},
    {"Hash: One-At-A-Time\n#: dialect: twemproxy", KT_HASH, "one_at_a_time", 0},
    {"hash_tag: A_\n#: dialect: twemproxy", KT_HASH_TAG, "A_", 0},
    {"Transport = META", KT_TRANSPORT, "meta", 0},
    {"Namespace: My_App:=", KT_NAMESPACE, "My_App:=", 0},
    {"namespace = :a", KT_NAMESPACE, ":a", 0},
    {"Route: S: My_File.conf", KT_ROUTE, "S: My_File.conf", 0},
    {"TLS_CA_File: /My Certs/CA.pem", KT_TLS_CA_FILE, "/My Certs/CA.pem", 0},
    {"tls = true", KT_TLS, NULL, 1},
    {"tls = On", KT_TLS, NULL, 1},
    {"tls = 1", KT_TLS, NULL, 1},
    {"tls = FALSE", KT_TLS, NULL, 0},
    {"tls = off", KT_TLS, NULL, 0},
    {"tls = 0", KT_TLS, NULL, 0},
    {"timeout: 1s", KT_TIMEOUT, NULL, KT_SECOND},
    {"timeout = 0.25s", KT_TIMEOUT, NULL, 250 * KT_MILLISECOND},
    {"timeout = 0.250 sec", KT_TIMEOUT, NULL, 250 * KT_MILLISECOND},
    {"timeout = .5S", KT_TIMEOUT, NULL, 500 * KT_MILLISECOND},
    {"timeout = 1.5 minutes", KT_TIMEOUT, NULL, 90 * KT_SECOND},
    {"timeout = 0.99999999999999999999s", KT_TIMEOUT, NULL, KT_SECOND - 1},
    {"failover-ttl = 1d", KT_FAILOVER_TTL, NULL, 86400 * KT_SECOND},
    {"reload_interval = Never", KT_RELOAD_INTERVAL, NULL, KT_NEVER},
    {"max-value-size = 64MB", KT_MAX_VALUE_SIZE, NULL, 64 << 20},
    {"max-value-size = 2m", KT_MAX_VALUE_SIZE, NULL, 2 << 20},
    {"max-value-size = 1.5 kb", KT_MAX_VALUE_SIZE, NULL, 1536},
    {"max-value-size = 100 bytes", KT_MAX_VALUE_SIZE, NULL, 100},
};

TEST(a_directive_is_read_as_it_was_meant)
{
    for (size_t i = 0; i < KT_COUNT(directives); i++) {
        const ketama_pool *pool = test_pool(test_format("127.0.0.1\n#: %s\n", directives[i].line));
        const kt_setting *setting = kt_config_find(&pool->config, directives[i].id);
        require(setting != NULL && setting->number == directives[i].number &&
                    (directives[i].text == NULL || strcmp(setting->text, directives[i].text) == 0),
                "%s is misread", directives[i].line);
    }
}

static uint64_t whole_fingerprint(const char *text)
{
    kt_route_table routes;
    ketama_diag diag;
    require(kt_route_table_of(&routes, test_pool(text), &diag) == KETAMA_OK, "%s", diag.message);
    uint64_t fingerprint = routes.fingerprint;
    kt_route_table_clear(&routes);
    return fingerprint;
}

TEST(failover_is_also_a_switch)
{
    uint64_t on = whole_fingerprint("127.0.0.1\n#: failover = next");
    uint64_t off = whole_fingerprint("127.0.0.1");
    ck_assert_uint_ne(on, off);
    ck_assert_uint_eq(whole_fingerprint("127.0.0.1\n#: Failover = Next"), on);
    ck_assert_uint_eq(whole_fingerprint("127.0.0.1\n#: failover = true"), on);
    ck_assert_uint_eq(whole_fingerprint("127.0.0.1\n#: failover = No"), off);
}

/* Lines that look like the other spellings, but have always loaded, and as something else. */
static const struct {
    const char *line, *address, *name;
    double weight;
} lookalikes[] = {
    {"unix:11211 2", "unix:11211", "unix:11211", 2},
    {"tcp:1:2", "tcp:1", "tcp:1", 2},
    {"user:12#3@a.invalid", "user:12", "user:12", 1},
    {"/run/tcp://a?b", "/run/tcp://a?b", "/run/tcp://a?b", 1},
    {"/run/u:p@a", "/run/u:p@a", "/run/u:p@a", 1},
    {"127.0.0.1:1 name=tcp://A:p@b/", "127.0.0.1:1", "tcp://A:p@b/", 1},
    {"127.0.0.1:1 name=weight=3#4", "127.0.0.1:1", "weight=3#4", 1},
    {"127.0.0.1:1 #weight=3", "127.0.0.1:1", "127.0.0.1:1", 1},
    {"#: x-dialect: dalli = 1\n127.0.0.1:1", "127.0.0.1:1", "127.0.0.1:1", 1},
};

TEST(a_line_that_only_looks_like_another_spelling_keeps_its_meaning)
{
    for (size_t i = 0; i < KT_COUNT(lookalikes); i++) {
        const ketama_pool *pool = test_pool(lookalikes[i].line);
        ck_assert_str_eq(ketama_pool_address(pool, 0), lookalikes[i].address);
        ck_assert_str_eq(ketama_pool_name(pool, 0), lookalikes[i].name);
        ck_assert_double_eq(ketama_pool_weight(pool, 0), lookalikes[i].weight);
    }
}

/* One pool, written twice. */
typedef struct twins {
    kt_buffer plain, typed;
    uint64_t seed;
} twins;

#define PICK(files, ...)                               \
    ((const char *const[]){__VA_ARGS__})[test_between( \
        &(files)->seed, 0, sizeof((const char *const[]){__VA_ARGS__}) / sizeof(char *) - 1)]

static void put_both(twins *files, const char *plain, const char *typed)
{
    kt_buffer_printf(&files->plain, "%s", plain);
    kt_buffer_printf(&files->typed, "%s", typed);
}

static void put_retyped(twins *files, const char *word)
{
    char *typed = test_format("%s", word);
    for (char *c = typed; *c != '\0'; c++) {
        if (test_between(&files->seed, 0, 1))
            *c = (char)(*c == '-' ? '_' : toupper(*c));
    }
    put_both(files, word, typed);
}

static void put_directive(twins *files, const char *name)
{
    put_both(files, "\n#: ", "\n#: ");
    put_retyped(files, name);
    put_both(files, " = ", PICK(files, "=", ": ", " : ", ":", " := "));
}

static void put_server(twins *files, unsigned index, unsigned weight)
{
    const char *host =
        PICK(files, test_format("127.0.0.%u", index + 1), test_format("Cache-%u.invalid", index),
             test_format("[0:0::%u]", index + 1), test_format("/run/M#%u.sock", index));
    bool is_socket = host[0] == '/';
    const char *scheme = is_socket ? PICK(files, "", "unix:", "unix://", "UNIX:", "memcached://")
                                   : PICK(files, "", "tcp://", "memcached://", "Memcache://");
    const char *address =
        test_format("%s%s", host, is_socket ? "" : PICK(files, "", ":11211", ":7"));
    put_both(files, test_format("\n%s", address), test_format("\n%s%s", scheme, address));
    put_both(files, "", scheme[0] != '\0' && !is_socket ? PICK(files, "", "/") : "");
    put_both(files, test_format(" %u", weight),
             test_format(" %s%u", PICK(files, "", "weight=", "Weight="), weight));
    if (test_between(&files->seed, 0, 3) > 0) {
        put_both(files, "", PICK(files, "", "#x=y", " # x"));
        return;
    }
    put_retyped(files, " name=");
    put_both(files, test_format("N_%u", index), test_format("N_%u", index));
    put_retyped(files, " zone=");
    put_both(files, "Z_a", "Z_a");
}

static void assert_twins_agree(const char *directive, const char *name, uint64_t seed)
{
    twins files = {.seed = seed};
    put_directive(&files, directive);
    put_retyped(&files, name);
    put_directive(&files, "namespace");
    put_both(&files, "My_App:", "My_App:");
    unsigned weight = test_between(&files.seed, 1, 3); /* some dialects need equal ones */
    for (unsigned i = 0; i < 5; i++)
        put_server(&files, i, weight);
    const char *plain = test_keep(files.plain.data);
    const char *typed = test_keep(files.typed.data);
    require(whole_fingerprint(plain) == whole_fingerprint(typed), "%s\ndiffers from%s", typed,
            plain);
    const ketama_pool *expected = test_pool(plain);
    const ketama_pool *pool = test_pool(typed);
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++)
        require(ketama_pool_weight(pool, i) == weight, "a weight is lost in%s", typed);
    for (size_t i = 0; i < 50; i++) {
        test_key key = test_key_at(i);
        require(strcmp(test_owner(pool, key.text), test_owner(expected, key.text)) == 0,
                "%s moved in%s", key.text, typed);
    }
}

TEST(a_retyped_file_places_keys_as_the_plain_one_in_every_dialect_and_algorithm)
{
    for (uint64_t seed = 0; seed < 10; seed++) {
        for (size_t i = 0; i < kt_dialect_count; i++)
            assert_twins_agree("dialect", kt_dialects[i].name, seed * 100 + i);
        for (size_t i = 0; seed < 2 && i < kt_algorithm_count; i++)
            assert_twins_agree("algorithm", kt_algorithms[i]->name, seed * 100 + i);
    }
}
