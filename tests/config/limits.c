/* Each limit holds exactly, and is checked before the memory is taken. */
#include "config/file.h"
#include "support/files.h"
#include "support/pools.h"

#include <sys/resource.h>
#include <unistd.h>

static void cap_memory(void)
{
#ifndef KT_SANITIZED /* a sanitizer reserves terabytes of addresses */
    ck_assert_int_eq(setrlimit(RLIMIT_AS, &(struct rlimit){256 << 20, 256 << 20}), 0);
#endif
}

/* Processor time, which a loaded machine does not stretch. */
static void assert_refused_promptly(const char *path, const char *cause)
{
    cap_memory();
    ketama_pool *pool = NULL;
    ketama_diag diag;
    kt_time start = kt_read_clock(CLOCK_PROCESS_CPUTIME_ID);
    assert_status(ketama_pool_load(&pool, path, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, cause);
    kt_time spent = kt_read_clock(CLOCK_PROCESS_CPUTIME_ID) - start;
#ifdef KT_SANITIZED
    spent /= 10;
#endif
    ck_assert_int_lt(spent, KT_SECOND);
}

/* `line` is followed by a number that counts from 1. */
static const char *numbered(const char *head, const char *line, unsigned count)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "%s", head);
    for (unsigned i = 1; i <= count; i++)
        kt_buffer_printf(&text, "%s%u\n", line, i);
    return test_keep(text.data);
}

static char *repeated(char letter, size_t count)
{
    char *text = test_format("%*s", (int)count, "");
    return memset(text, letter, count);
}

TEST(a_huge_or_endless_file_is_refused)
{
    test_write("huge", "127.0.0.1\n");
    ck_assert_int_eq(truncate("huge", (off_t)1 << 32), 0);
    assert_refused_promptly("huge", "16 MiB");
    assert_refused_promptly("/dev/zero", "16 MiB");
}

TEST(a_file_may_have_exactly_16_mib)
{
    char *text = repeated('#', KT_FILE_LIMIT + 1);
    memcpy(text, (char[]){'/', 's', '\n'}, 3);
    ketama_pool *pool = NULL;
    assert_status(ketama_pool_parse(&pool, text, KT_FILE_LIMIT + 1, NULL), KETAMA_BAD_CONFIG);
    test_write_bytes("pool", (kt_span){text, KT_FILE_LIMIT});
    assert_status(ketama_pool_load(&pool, "pool", NULL), KETAMA_OK);
    ketama_pool_release(pool);
    test_write("pool", text);
    assert_refused_promptly("pool", "16 MiB");
}

TEST(a_pool_may_have_exactly_50000_servers)
{
    const char *head = "#: dialect = memcached-fast\n#: points = 1\n";
    ck_assert_uint_eq(ketama_pool_count(test_pool(numbered(head, "127.0.0.1:", 50000))), 50000);
    test_write("pool", numbered("", "127.0.0.1:", 50001));
    assert_refused_promptly("pool", "pool:50001: over the limit of 50,000 servers");
}

static const char *const too_many_points[] = {
    "#: pin = 1/1\n127.0.0.1 100001\n",
    "#: pin = 1/50000\n127.0.0.1 4294967295\n",
    "#: dialect = dalli\n#: pin = 1/50000\n127.0.0.1 4294967295\n",
    "#: dialect = memcached-fast\n#: points = 1\n127.0.0.1 8000000\n127.0.0.2 8000001\n",
    "#: dialect = memcached-fast\n#: points = 1000000\n127.0.0.1 4294967295\n",
    "#: dialect = libmemcached-consistent\n#: pin = 1/1\n127.0.0.1 160001\n",
};

TEST_EACH(a_ring_of_over_16_million_points_is_refused, KT_COUNT(too_many_points))
{
    test_write("pool", too_many_points[row]);
    assert_refused_promptly("pool", "16,000,000 points");
}

TEST(a_file_may_have_exactly_1024_directives)
{
    test_pool(numbered("127.0.0.1\n", "#: route = r", 1024));
    test_write("pool", numbered("127.0.0.1\n", "#: route = r", 1025));
    assert_refused_promptly("pool", "1,024 directives");
}

static const struct {
    const char *before, *after;
    size_t longest;
    const char *cause;
} words[] = {
    {"", ".invalid", 245, "over 253"},
    {"/", "", 106, "too long for a socket"},
    {"127.0.0.1 name=", "", 300, "1 to 300 bytes"},
    {"127.0.0.1 zone=", "", 300, "1 to 300 bytes"},
    {"127.0.0.1\n#: sasl-file = ", "", 4096, "bad sasl-file"},
};

static const char *with_word(size_t row, size_t length)
{
    return test_format("%s%s%s\n", words[row].before, repeated('a', length), words[row].after);
}

TEST_EACH(a_word_may_reach_its_limit_and_not_pass_it, KT_COUNT(words))
{
    test_pool(with_word(row, words[row].longest));
    test_write("pool", with_word(row, words[row].longest + 1));
    assert_refused_promptly("pool", words[row].cause);
    test_write("pool", with_word(row, 1 << 20));
    assert_refused_promptly("pool", words[row].cause);
}
