/* What is refused, and how the refusal names the place and the cause. */
#include "support/files.h"
#include "support/pools.h"

#define BYTES(literal)               \
    {                                \
        literal, sizeof(literal) - 1 \
    }
#define GOOD "127.0.0.9:11211 1\n"

static const struct {
    kt_span text;
    unsigned line;
    const char *cause;
} refusals[] = {
    {BYTES(""), 0, "no servers"},
    {BYTES("# nothing\n\n#: timeout = 1s\n"), 0, "no servers"},
    {BYTES("127.0.0.1:1\n\n127.0.0.1:1 5\n"), 3, "already on line 1"},
    {BYTES("a.invalid\rA.invalid:11211\r"), 2, "already on line 1"},
    {BYTES("127.0.0.1:1 name=a\r\n127.0.0.1:2 name=a\r\n"), 2, "line 1"},
    {BYTES("127.0.0.1:1\n127.0.0.1:2 name=127.0.0.1:1\n"), 2, "duplicate name"},
    {BYTES("127.0.0.1:0"), 1, "port"},
    {BYTES("127.0.0.1:65536"), 1, "port"},
    {BYTES("127.0.0.1:"), 1, "port"},
    {BYTES("127.0.0.1:memcache"), 1, "port"},
    {BYTES("127.0.0.1:-1"), 1, "port"},
    {BYTES(":11211"), 1, "host is missing"},
    {BYTES("127.0.0.256"), 1, "IPv4"},
    {BYTES("600"), 1, "IPv4"},
    {BYTES("::1"), 1, "brackets"},
    {BYTES("0:0:0:0:0:0:0:1:11211"), 1, "brackets"},
    {BYTES("[::1"), 1, "closing bracket"},
    {BYTES("[a.invalid]:1"), 1, "IPv6"},
    {BYTES("[::1]11211"), 1, "after the bracket"},
    {BYTES("a.invalid,b.invalid"), 1, "letters, digits"},
    {BYTES("// a comment"), 1, "start a comment with #"},
    {BYTES("127.0.0.1:1:"), 1, "no weight"},
    {BYTES("127.0.0.1:1:2 3"), 1, "after the weight"},
    {BYTES("127.0.0.1 1 127.0.0.2 1"), 1, "each server on its own line"},
    {BYTES(GOOD "127.0.0.1 1G"), 2, "bad weight \"1G\""},
    {BYTES("127.0.0.1 -1"), 1, "bad weight"},
    {BYTES("127.0.0.1 1,000"), 1, "bad weight"},
    {BYTES("127.0.0.1 1e3"), 1, "bad weight"},
    {BYTES("127.0.0.1 0x10"), 1, "bad weight"},
    {BYTES("127.0.0.1 4294967296"), 1, "bad weight"},
    {BYTES("127.0.0.1 18446744073709551617"), 1, "bad weight"},
    {BYTES("127.0.0.1 1.000"), 1, "whole numbers"},
    {BYTES("127.0.0.1 0"), 1, "needs a weight above 0"},
    {BYTES("#: dialect = dalli\n127.0.0.1 0"), 0, "every weight is 0"},
    {BYTES("127.0.0.1 port=3"), 1, "unknown attribute"},
    {BYTES(GOOD "timeout = 1s"), 2, "timeout is a directive, so start its line with \"#: \""},
    {BYTES(" Hash_Tag={}\n" GOOD), 1, "hash-tag is a directive"},
    {BYTES("timeout port=3"), 1, "unknown attribute"},
    {BYTES("127.0.0.1 2 weight=3"), 1, "twice"},
    {BYTES("127.0.0.1 weight="), 1, "bad weight"},
    {BYTES("udp://127.0.0.1:1"), 1, "tcp://HOST"},
    {BYTES("unix://m.sock"), 1, "unix:/PATH"},
    {BYTES("tcp:///run/m.sock"), 1, "unix:/PATH"},
    {BYTES("tcp://"), 1, "empty"},
    {BYTES("tcp://127.0.0.1:http"), 1, "port"},
    {BYTES("tcp://127.0.0.1:1/0"), 1, "port"},
    {BYTES("tcp://127.0.0.1:1?weight=2"), 1, "ketama import"},
    {BYTES("tcp://127.0.0.1:1\n127.0.0.1:1"), 2, "already on line 1"},
    {BYTES("127.0.0.1 name=a name=b"), 1, "twice"},
    {BYTES("127.0.0.1 zone= b"), 1, "zone= needs"},
    {BYTES("127.0.0.1:11211\xc2\xa0"
           "600"),
     1, "no-break space (U+00A0)"},
    {BYTES("a\xe2\x80\x93"
           "b.invalid"),
     1, "typographic dash"},
    {BYTES("c\xd0\xb0"
           "che.invalid"),
     1, "U+0430"},
    {BYTES("127.0.0.1 name=a\xe2\x80\x8b"), 1, "invisible"},
    {BYTES("127.0.0.1 \xef\xbc\x96"), 1, "full-width"},
    {BYTES(GOOD "\xef\xbb\xbf"
                "127.0.0.1"),
     2, "byte order mark"},
    {BYTES("127.0.0.1 name=caf\xe9"), 1, "not valid UTF-8"},
    {BYTES("127.0.0.1 name=\033[2J"), 1, "control character"},
    {BYTES(GOOD "\0\0\0\0"), 2, "NUL"},
    {BYTES("\xff\xfe"
           "a\0b"),
     0, "UTF-16"},
    {BYTES("\xff\xfe"
           "a\0\x00\xd8"),
     0, "UTF-16"},
    {BYTES(GOOD "#: dialet = dalli"), 2, "did you mean \"dialect\""},
    {BYTES(GOOD "#: colour = red"), 2, "x-"},
    {BYTES(GOOD "#: pin 9/3"), 2, "key = value"},
    {BYTES(GOOD "#: pin = 9/3\n#: pin = 9/3"), 3, "already set on line 2"},
    {BYTES(GOOD "#: pin ="), 2, "bad pin"},
    {BYTES(GOOD "#: pin = 9"), 2, "bad pin"},
    {BYTES(GOOD "#: pin = 0/3"), 2, "bad pin"},
    {BYTES(GOOD "#: pin = 9/0"), 2, "bad pin"},
    {BYTES(GOOD "#: pin = 9999/1"), 0, "same scale as the total in \"#: pin\""},
    {BYTES(GOOD "#: dialect = ketama"), 2, "libketama, libmemcached"},
    {BYTES(GOOD "#: algorithm = dice"), 2, "unknown algorithm"},
    {BYTES(GOOD "#: hash = md5"), 2, "has no hash option"},
    {BYTES(GOOD "#: timeout = 250"), 2, "a unit"},
    {BYTES(GOOD "#: timeout = 0.5"), 2, "a unit"},
    {BYTES(GOOD "#: timeout = 0,5s"), 2, "a unit"},
    {BYTES(GOOD "#: timeout = 1.s"), 2, "a unit"},
    {BYTES(GOOD "#: timeout = s"), 2, "a unit"},
    {BYTES(GOOD "#: timeout = 1.500ms"), 2, "thousands"},
    {BYTES(GOOD "#: timeout = 1s;"), 2, "without a comma or semicolon"},
    {BYTES(GOOD "#: dialect = \"dalli\""), 2, "without quotes"},
    {BYTES(GOOD "#: namespace = \u201capp\u201d"), 2, "typographic quote"},
    {BYTES(GOOD "#: route s: a.conf"), 2, "key = value"},
    {BYTES(GOOD "#: tls = on\n#: TLS: off"), 3, "already set on line 2"},
    {BYTES(GOOD "#: tls = 2"), 2, "yes or no"},
    {BYTES(GOOD "#: replicas = 1.5"), 2, "whole number"},
    {BYTES(GOOD "#: timeout = 99999999999h"), 2, "bad timeout"},
    {BYTES(GOOD "#: max-value-size = 1Mbit"), 2, "MiB"},
    {BYTES(GOOD "#: max-value-size = 1.5"), 2, "MiB"},
    {BYTES(GOOD "#: tls = maybe"), 2, "yes or no"},
    {BYTES("#: servers = 2\n" GOOD), 1, "half written"},
    {BYTES("#: servers = 1\n127.0.0.1:11211 60"), 2, "has no newline"},
};

TEST_EACH(a_refusal_names_the_file_the_line_and_the_cause, KT_COUNT(refusals))
{
    test_write_bytes("pool.conf", refusals[row].text);
    ketama_pool *pool = test_pool(GOOD);
    ketama_diag diag;
    assert_status(ketama_pool_load(&pool, "pool.conf", &diag), KETAMA_BAD_CONFIG);
    ck_assert_ptr_null(pool);
    assert_contains(diag.message, refusals[row].cause);
    ck_assert_uint_eq(diag.line, refusals[row].line);
    assert_contains(diag.message,
                    diag.line > 0 ? test_format("pool.conf:%u: ", diag.line) : "pool.conf: ");
    assert_lacks(diag.message, "\033");
    assert_status(ketama_pool_load(&pool, "pool.conf", NULL), KETAMA_BAD_CONFIG);
}

TEST(a_guarded_file_that_is_cut_anywhere_is_refused)
{
    const char *whole = "#: servers = 2\n127.0.0.1:11211 600\n127.0.0.1:11212 300\n";
    ck_assert_uint_eq(ketama_pool_count(test_pool(whole)), 2);
    ketama_pool *pool = NULL;
    for (size_t length = 0; length < strlen(whole); length++)
        assert_status(ketama_pool_parse(&pool, whole, length, NULL), KETAMA_BAD_CONFIG);
}

TEST(a_file_that_cannot_be_read_is_an_io_error)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_load(&pool, "absent.conf", &diag), KETAMA_IO_ERROR);
    assert_contains(diag.message, "absent.conf: No such file");
    assert_status(ketama_pool_load(&pool, ".", &diag), KETAMA_IO_ERROR);
    assert_contains(diag.message, "directory");
}

TEST(success_leaves_the_diag_alone)
{
    ketama_pool *pool = NULL;
    ketama_diag diag = {.line = 77};
    assert_status(ketama_pool_parse(&pool, GOOD, strlen(GOOD), &diag), KETAMA_OK);
    ck_assert_uint_eq(diag.line, 77);
    ketama_pool_release(pool);
}
