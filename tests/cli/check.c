#include "base/buffer.h"
#include "cli/reports.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>

#define A "127.0.0.1:11211"
#define B "127.0.0.2:11211"
#define IN(dialect) "#: dialect = " dialect "\n"

static json_t *check(const char *text)
{
    test_write("ketama.conf", text);
    return test_json(test_expect(0, "ketama check --json").out);
}

TEST(the_example_file_is_clean_and_its_fingerprint_is_the_librarys)
{
    const char *example = test_read(test_format("%s/ketama.conf.example", test_source_dir)).start;
    test_write("example", example);
    const char *report = test_expect(0, "ketama check --strict example").out;
    assert_contains(report, "libketama");
    assert_contains(report, "stock clients  agree");
    assert_contains(report,
                    test_format("%016" PRIx64, ketama_pool_fingerprint(test_pool(example))));
}

static const struct {
    const char *text, *warning;
} suspects[] = {
    {A " 1024\n" B " 1024\n127.0.0.3:1 5\n", "3 owns-nothing: 127.0.0.3:1 owns no keys"},
    {IN("dalli") A " 0\n" B " 1\n", "2 owns-nothing"},
    {"b.invalid:11211 1\nlocalhost:11211 1\n", "2 loopback-mix"},
    {"b.invalid:11211 1\n[::1]:11211 1\n", "2 loopback-mix"},
    {"b.invalid:11211 1\n/run/m.sock 1\n", "2 loopback-mix"},
    {"# : pin = 9/3\n" A " 1\n", "1 directive-like"},
    {"#timeout=1s\n" A " 1\n", "1 directive-like"},
    {IN("dalli") A " #: pin = 9/3\n", "2 directive-like"},
    {"127.0.0.1 1\n", "1 no-port"},
    {IN("uhashring") "127.0.0.1\n", "2 no-port"},
    {IN("node-hashring") "[::1]\n", "2 no-port"},
    {A " 300 \n", "1 misread: the original libketama reads the weight 300 as 30"},
    {A " 300 # big\n", "300 as 30"},
    {A " 300 zone=b\n", "300 as 30"},
    {A " 300", "300 as 30, because the line does not end"},
    {A " 3 \n", "loses the weight"},
    {A "\n", "needs a weight"},
    {A ":300\n", "needs a weight"},
    {A " zone=b 300\n", "needs a weight"},
    {"abcdefgh.invalid:11211 1\n", "over 21 characters"},
    {A " 1\n  #" B " 600\n", "2 misread: the original libketama reads an indented comment"},
    {A " 1\r\n\r\n", "2 misread: the original libketama fails on a blank line"},
    {A " 1\r", "lone CR"},
    {"\xef\xbb\xbf" A " 1\n", "byte order mark"},
    {IN("libmemcached") A " 65537\n",
     "2 wide-weight: pylibmc cuts weights to 16 bits, and reads this weight as 1;"},
    {IN("libmemcached-consistent") "#: hash = crc16\n" A "\n", "2 missing-hash"},
    {IN("twemproxy-modula") "#: hash = murmur3\n" A "\n", "2 missing-hash"},
    {IN("libmemcached") A " name=a\n", "2 ignored-name"},
    {IN("libmemcached-consistent") "/run/m.sock\n", "2 two-spellings"},
    {IN("memcached-fast") "[::1]:1\n", "2 two-spellings"},
    {IN("spymemcached") "a.invalid\n", "2 depends-on-dns"},
    {IN("spymemcached") "#: label = libmemcached\n" A "\n", "3 depends-on-dns: with this label"},
    {IN("spymemcached") A " 2147483647\n" B " 2147483647\n", "3 wide-weight"},
    {IN("node-hashring") "#: namespace = a:\n" A "\n", "2 unhashed-namespace"},
    {IN("spymemcached") A " name=a\n", "2 ignored-name"},
    {IN("spymemcached") A " 2\n" B "\n", "3 mixed-weights"},
    {IN("spymemcached") "/run/m.sock\n", "2 no-sockets"},
};

TEST_EACH(a_suspect_line_gets_exactly_its_warning, KT_COUNT(suspects))
{
    const char *warnings = test_warnings_in(check(suspects[row].text));
    assert_contains(warnings, suspects[row].warning);
    ck_assert_str_eq(strchr(warnings, '\n'), "\n");
}

static const char *const innocents[] = {
    "  " A "\t300\r\n\n# total = 300\n# #: pin = 9/3\n",
    A " 300#big\n",
    "abcdefg.invalid:11211 1\n",
    IN("libmemcached") "127.0.0.1 65535 # fine here\n/run/m.sock 65535 name=/run/m.sock",
    IN("twemproxy") A " 1 name=a\n",
    IN("twemproxy") "#: hash = crc16\n" A "\n",
    IN("libmemcached") "#: hash = murmur3\n#: namespace = a:\n" A "\n",
    IN("uhashring") "127.0.0.1 name=a\n",
    IN("spymemcached") "a.invalid name=a.invalid/127.0.0.1:11211\n",
    IN("spymemcached") "#: label = libmemcached\na.invalid\n",
    IN("spymemcached") "#: label = libmemcached\n" A " name=127.0.0.1\n",
    IN("spymemcached") A " 1073741824\n" B " 1073741823\n",
    IN("node-hashring") A " name=" A "\n",
    IN("node-hashring") "#: namespace = a:\n#: namespace-hashed = yes\n" A "\n",
    IN("dalli") A " name=" A "\n",
    "#: pin = 2/2\n" A " 1\n" B " 1\n127.0.0.3:1 1\n",
};

TEST_EACH(a_file_that_stock_clients_read_alike_gets_no_warning, KT_COUNT(innocents))
{
    json_t *report = check(innocents[row]);
    ck_assert_str_eq(test_warnings_in(report), "");
    ck_assert(json_is_true(json_object_get(report, "stock_agrees")));
}

TEST(the_original_misreads_long_comments_and_utf16)
{
    ck_assert_str_eq(test_warnings_in(check(test_format("#%0125d\n" A " 1\n", 0))), "");
    assert_contains(test_warnings_in(check(test_format("#%0126d\n" A " 1\n", 0))), "126 bytes");
    assert_contains(test_expect(0, "iconv -t utf-16 ketama.conf | ketama check /dev/stdin").out,
                    "UTF-16");
}

static const struct {
    const char *dialect;
    unsigned most;
} capacities[] = {{"libketama", 117}, {"libmemcached", 100}, {"libmemcached-consistent", 100}};

TEST_EACH(one_server_more_than_the_client_can_hold_gets_a_warning, KT_COUNT(capacities))
{
    unsigned most = capacities[row].most;
    test_write("ketama.conf", test_format(IN("%s"), capacities[row].dialect));
    test_expect(0, "seq -f '127.0.0.1:%%g 1' %u >>ketama.conf && ketama check --strict", most);
    const char *report = test_expect(0, "echo " B " 1 >>ketama.conf && ketama check").out;
    assert_contains(report, test_format("line %u  too-many-servers", most + 2));
    assert_contains(report, "stock clients  may fail");
}

TEST(a_warning_fails_only_a_strict_check_and_an_error_fails_any)
{
    test_write("ketama.conf", A " 300");
    assert_contains(test_expect(0, "ketama check").out, "line 1  misread");
    assert_contains(test_expect(1, "ketama check --strict").err, "1 warning");
    test_write("ketama.conf", A " 1G");
    assert_contains(test_expect(2, "ketama check --strict").err, "ketama.conf:1: bad weight");
}

static const struct {
    const char *ours, *theirs, *ignored;
} disagreements[] = {
    {"#: pin = 9/2\n" A " 6\n" B " 3\n127.0.0.3:1 9\n", A " 6\n" B " 3\n127.0.0.3:1 9\n",
     "ignore the pin\n"},
    {IN("dalli") A " name=a\n" B "\n", IN("dalli") A "\n" B "\n", "ignore name=\n"},
};

TEST_EACH(the_share_on_which_stock_clients_disagree_is_that_of_counted_keys,
          KT_COUNT(disagreements))
{
    const ketama_pool *ours = test_pool(disagreements[row].ours);
    const ketama_pool *theirs = test_pool(disagreements[row].theirs);
    double counted = 0;
    for (size_t i = 0; i < 20000; i++) {
        test_key key = test_key_at(kt_mix(i) >> 8);
        counted +=
            (strcmp(test_owner(ours, key.text), test_owner(theirs, key.text)) != 0) / 20000.0;
    }
    json_t *report = check(disagreements[row].ours);
    ck_assert(json_is_false(json_object_get(report, "stock_agrees")));
    ck_assert_double_eq_tol(test_json_number(report, "stock_disagreement"), counted, 0.015);
    assert_contains(test_expect(0, "ketama check").out, disagreements[row].ignored);
}

TEST(a_client_that_hashes_whole_names_does_not_agree_on_an_unhashed_namespace)
{
    json_t *report = check(IN("twemproxy") "#: namespace = a:\n" A "\n" B "\n");
    ck_assert(json_is_false(json_object_get(report, "stock_agrees")));
    ck_assert_pstr_eq(
        json_string_value(json_array_get(json_object_get(report, "stock_ignores"), 0)),
        "namespace-hashed");
}

TEST(a_client_without_names_lists_their_address_once)
{
    const char *text = IN("dalli") A " 1 name=a\n" B " 1\n" A " 2 name=b\n";
    const ketama_pool *ours = test_pool(text);
    const ketama_pool *stock = test_pool(IN("dalli") A " 3\n" B " 1\n");
    enum { KEYS = 20000 };
    double counted = 0;
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = test_format("key%zu", i);
        counted +=
            strcmp(ketama_pool_address(ours, ketama_pool_locate(ours, key, strlen(key))),
                   ketama_pool_address(stock, ketama_pool_locate(stock, key, strlen(key)))) != 0;
    }
    ck_assert_double_eq_tol(test_json_number(check(text), "stock_disagreement"), counted / KEYS,
                            0.015);
}
