/* What the tool says of the dialects that are not a plain ring. */
#include "support/command.h"
#include "support/files.h"

#define THREE "127.0.0.1:1\n127.0.0.1:2\n127.0.0.1:3\n"

static void write_pool(const char *dialect, const char *lines)
{
    test_write("ketama.conf", test_format("#: dialect = %s\n%s", dialect, lines));
}

static const char *const explanations[][3] = {
    {"pymemcache", THREE,
     "with \"127.0.0.1:3-\" put before the key, is 2929891787, the highest score"},
    {"python-memcached", THREE,
     "hash 2074460802, cut to 31653, modulo 3 is 0, and \"127.0.0.1:1\" has that bucket"},
    {"gomemcache", "127.0.0.1:1 2\n127.0.0.1:2 5\n",
     "hash 2074460802 modulo 7 is 1, and \"127.0.0.1:1\" has buckets 0 to 1"},
    {"php-memcache", THREE,
     "rounded to bucket 642 at position 2692742526, maps to ring point 2701912493, which the "
     "server got by hashing \"127.0.0.1:2-117\""},
};

TEST_EACH(locate_explains_a_choice_in_the_clients_own_numbers, KT_COUNT(explanations))
{
    write_pool(explanations[row][0], explanations[row][1]);
    assert_contains(test_expect(0, "ketama locate --explain user:1").out, explanations[row][2]);
}

static double stock_disagreement(void)
{
    return test_json_number(test_json(test_expect(0, "ketama check --json").out),
                            "stock_disagreement");
}

static const struct {
    const char *dialect;
    const char *name;
    bool agrees;
} names[] = {
    {"pymemcache", "other", false},      {"pymemcache", "127.0.0.1:4", true},
    {"php-memcache", "other", false},    {"php-memcache", "tcp://127.0.0.1:4", true},
    {"python-memcached", "other", true}, {"php-memcache-standard", "other", true},
    {"gomemcache", "other", true},       {"twemproxy-modula", "other", true},
};

TEST_EACH(check_knows_whether_the_stock_client_can_follow_a_name, KT_COUNT(names))
{
    write_pool(names[row].dialect, test_format(THREE "127.0.0.1:4 name=%s\n", names[row].name));
    ck_assert((stock_disagreement() == 0) == names[row].agrees);
    const char *facts = test_expect(0, "ketama check").out;
    assert_contains(facts, names[row].dialect);
    assert_contains(facts, names[row].agrees ? "stock clients  agree" : "they ignore name=");
}

static const struct {
    const char *lines;
    int name_length;
    bool agrees;
} long_names[] = {{"", 269, true}, {"", 270, false}, {"#: label = nutcracker\n", 270, true}};

TEST_EACH(check_knows_that_nutcracker_cuts_long_labels, KT_COUNT(long_names))
{
    write_pool("twemproxy", test_format("%s" THREE "127.0.0.1:4 name=%0*d\n", long_names[row].lines,
                                        long_names[row].name_length, 4));
    ck_assert((stock_disagreement() == 0) == long_names[row].agrees);
    if (!long_names[row].agrees)
        assert_contains(test_expect(0, "ketama check").out, "#: label = nutcracker");
}

TEST_EACH(only_pymemcache_can_leave_a_prefix_unhashed, 2)
{
    write_pool(row == 0 ? "pymemcache" : "gomemcache", "#: unhashed-prefix = app:\n" THREE);
    json_t *facts = test_json(test_expect(0, "ketama check --json").out);
    ck_assert(json_is_true(json_object_get(facts, "stock_agrees")) == (row == 0));
}

static const char *const studied[] = {"pymemcache", "twemproxy-modula"};

TEST_EACH(a_dialect_with_no_ring_can_be_studied, KT_COUNT(studied))
{
    write_pool(studied[row], THREE);
    assert_contains(test_expect(0, "ketama balance").out, "33.33%");
    assert_contains(test_expect(0, "ketama ring --svg").out, studied[row]);
    const char *ring = test_expect(0, "ketama ring").out;
    assert_contains(ring, studied[row]);
    assert_lacks(ring, "POINTS");
}

TEST(compare_puts_a_dialect_with_no_ring_first)
{
    write_pool("pymemcache", THREE);
    const char *table = test_expect(0, "ketama compare").out;
    const char *own_row = strchr(table, '\n') + 1;
    ck_assert_ptr_eq(strstr(table, "pymemcache "), own_row);
    ck_assert(strstr(table, "in use") < strstr(own_row, "\nketama "));
}

TEST(check_warns_of_buckets_that_no_key_reaches)
{
    write_pool("python-memcached", "127.0.0.1:1 40000\n127.0.0.1:2 40000\n");
    const char *warnings = test_expect(1, "ketama check --strict").out;
    assert_contains(warnings, "only 32768 values for 80000 buckets");
    assert_contains(warnings, "127.0.0.1:2 owns no keys");
}

TEST_EACH(pinning_leaves_a_dialect_with_no_ring_alone, KT_COUNT(studied))
{
    write_pool(studied[row], THREE);
    assert_contains(test_expect(0, "ketama pin").out, "No change");
    test_expect(0, "ketama server add 127.0.0.1:4");
    assert_lacks(test_read("ketama.conf").start, "pin");
}
