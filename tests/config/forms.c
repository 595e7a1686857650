/* Every way to write a pool file that is accepted. */
#include "config/file.h"
#include "pool/pool.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#define CLEAN "#: pin = 90/2\n127.0.0.1:11211 60\n127.0.0.2:11212 30 name=b zone=z\n"

static const char *const untidy[] = {
    "#: pin = 90/2\n127.0.0.1:11211\t60\n127.0.0.2:11212\t \t30\tname=b\tzone=z\n",
    "#: pin = 90/2\r\n127.0.0.1:11211 60\r\n127.0.0.2:11212 30 name=b zone=z\r\n",
    "#: pin = 90/2\r127.0.0.1:11211 60\r127.0.0.2:11212 30 name=b zone=z\r",
    "#: pin = 90/2\r\n127.0.0.1:11211 60\r127.0.0.2:11212 30 name=b zone=z",
    "\xef\xbb\xbf" CLEAN,
    "  #: pin = 90/2 \n\t127.0.0.1:11211 60 \n   127.0.0.2:11212 30 name=b zone=z\t\n",
    "#:pin=90/2 # why\n127.0.0.1:11211 60#one\n127.0.0.2:11212 30 name=b zone=z # name=c\n",
    "\n \n# caf\xe9, in Latin-1\n" CLEAN "\n\t\n#\n",
    "#: pin = 90/2\n127.0.0.1:11211:60\n127.0.0.2:11212:30 name=b zone=z\n",
    "127.0.0.2:11212 zone=z name=b 30\n127.0.0.1:11211 060\n#: pin = 90/2\n",
    "#: x-owner = the web team\n#: x-flag\n#: dialect = libketama\n#: servers = 2\n" CLEAN,
    "# : pin = 9/3\n  #127.0.0.1:11213 600\n# #: timeout = soon\n" CLEAN,
    "#: timeout = 1s\n#: reload-interval = off\n#: algorithm = ketama\n" CLEAN,
};

static void assert_is_the_clean_pool(const ketama_pool *pool)
{
    const ketama_pool *clean = test_pool(CLEAN);
    ck_assert_uint_eq(ketama_pool_count(pool), 2);
    ck_assert_uint_eq(ketama_pool_fingerprint(pool), ketama_pool_fingerprint(clean));
    for (size_t i = 0; i < 200; i++) {
        test_key key = test_key_at(i);
        require(strcmp(test_owner(pool, key.text), test_owner(clean, key.text)) == 0, "%s moved",
                key.text);
    }
}

TEST_EACH(an_untidy_file_gives_the_same_pool_as_the_clean_one, KT_COUNT(untidy))
{
    assert_is_the_clean_pool(test_pool(untidy[row]));
}

TEST_EACH(utf16_is_read_in_either_byte_order_with_or_without_a_mark, 4)
{
    test_write("utf8",
               test_format("%s# \xf0\x9f\x90\x9f\r\n" CLEAN, row % 2 ? "\xef\xbb\xbf" : ""));
    test_expect(0, "iconv -f utf-8 -t utf-16%s utf8 >pool", row / 2 ? "be" : "le");
    ketama_pool *pool = NULL;
    assert_status(ketama_pool_load(&pool, "pool", NULL), KETAMA_OK);
    assert_is_the_clean_pool(pool);
    ketama_pool_release(pool);
}

static const struct {
    const char *line, *address, *host;
    uint16_t port;
    double weight;
    const char *name, *zone;
} servers[] = {
    {"a.invalid", "a.invalid:11211", "a.invalid", 11211, 1, "a.invalid:11211", ""},
    {"A_b-1.invalid:1 7", "A_b-1.invalid:1", "A_b-1.invalid", 1, 7, "A_b-1.invalid:1", ""},
    {"127.0.0.1:65535:4294967295 name=n", "127.0.0.1:65535", "127.0.0.1", 65535, UINT32_MAX, "n",
     ""},
    {"[::1] zone=b", "[::1]:11211", "::1", 11211, 1, "[::1]:11211", "b"},
    {"[::1%lo]:9:3 name=a#b", "[::1%lo]:9", "::1%lo", 9, 3, "a#b", ""},
    {"/run/m:1#2.sock 2 name=caf\xc3\xa9", "/run/m:1#2.sock", "/run/m:1#2.sock", 0, 2,
     "caf\xc3\xa9", ""},
    {"#: dialect = memcached-fast\n127.0.0.1:1 0.25 name=n", "127.0.0.1:1", "127.0.0.1", 1, 0.25,
     "n", ""},
    {"#: dialect = libmemcached\n127.0.0.1:1 0 name=n", "127.0.0.1:1", "127.0.0.1", 1, 1, "n", ""},
    {"#: dialect = dalli\n127.0.0.1:1 0 name=n\n127.0.0.2", "127.0.0.1:1", "127.0.0.1", 1, 0, "n",
     ""},
};

TEST_EACH(a_server_line_is_read_as_written, KT_COUNT(servers))
{
    const ketama_pool *pool = test_pool(servers[row].line);
    ck_assert_str_eq(ketama_pool_address(pool, 0), servers[row].address);
    ck_assert_str_eq(ketama_pool_host(pool, 0), servers[row].host);
    ck_assert_uint_eq(ketama_pool_port(pool, 0), servers[row].port);
    ck_assert_double_eq(ketama_pool_weight(pool, 0), servers[row].weight);
    ck_assert_str_eq(ketama_pool_name(pool, 0), servers[row].name);
    ck_assert_str_eq(ketama_pool_zone(pool, 0), servers[row].zone);
}

TEST(a_server_past_the_last_has_no_facts)
{
    const ketama_pool *pool = test_pool(CLEAN);
    ck_assert(ketama_pool_address(pool, 2) == NULL && ketama_pool_host(pool, 2) == NULL);
    ck_assert(ketama_pool_name(pool, 2) == NULL && ketama_pool_zone(pool, UINT32_MAX) == NULL);
    ck_assert(ketama_pool_port(pool, 2) == 0 && ketama_pool_weight(pool, 2) == 0);
}

static const struct {
    const char *line;
    kt_directive_id id;
    const char *text;
    int64_t number;
} directives[] = {
    {"timeout = 250ms", KT_TIMEOUT, "250ms", 250 * KT_MILLISECOND},
    {"timeout = 2 s # slow", KT_TIMEOUT, "2 s", 2 * KT_SECOND},
    {"idle-timeout = 10m", KT_IDLE_TIMEOUT, "10m", 600 * KT_SECOND},
    {"retry-max = 1h", KT_RETRY_MAX, "1h", 3600 * KT_SECOND},
    {"reload-interval = off", KT_RELOAD_INTERVAL, "off", KT_NEVER},
    {"max-value-size = 4096", KT_MAX_VALUE_SIZE, "4096", 4096},
    {"max-value-size = 64KiB", KT_MAX_VALUE_SIZE, "64KiB", 64 << 10},
    {"hint-memory = 3GiB", KT_HINT_MEMORY, "3GiB", INT64_C(3) << 30},
    {"tls = yes", KT_TLS, "yes", 1},
    {"tls = no", KT_TLS, "no", 0},
    {"tls-ca-file = my certs/ca#1=a.pem  # ours", KT_TLS_CA_FILE, "my certs/ca#1=a.pem", 0},
    {"route = a: one\n#: route = b: two", KT_ROUTE, "a: one", 0},
};

TEST_EACH(a_directive_keeps_its_value_and_its_line, KT_COUNT(directives))
{
    const ketama_pool *pool = test_pool(test_format("127.0.0.1\n#: %s\n", directives[row].line));
    const kt_setting *setting = kt_config_find(&pool->config, directives[row].id);
    require(setting != NULL, "the directive is lost");
    ck_assert_str_eq(setting->text, directives[row].text);
    ck_assert_int_eq(setting->number, directives[row].number);
    ck_assert_uint_eq(setting->line, 2);
}

TEST(a_relative_path_starts_from_the_folder_of_the_file_as_it_was_named)
{
    ck_assert_str_eq(test_keep(kt_path_beside("etc/link.conf", "ca.pem")), "etc/ca.pem");
    ck_assert_str_eq(test_keep(kt_path_beside("link.conf", "../ca.pem")), "../ca.pem");
    ck_assert_str_eq(test_keep(kt_path_beside("etc/link.conf", "/ca.pem")), "/ca.pem");
}

TEST(text_needs_no_terminator)
{
    ketama_pool *pool = NULL;
    assert_status(ketama_pool_parse(&pool, "127.0.0.1:11211 600", 18, NULL), KETAMA_OK);
    ck_assert_double_eq(ketama_pool_weight(pool, 0), 60);
    ketama_pool_release(pool);
}
