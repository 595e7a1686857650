/* The commands under each algorithm. */
#include "cli/reports.h"
#include "pool/pool.h"
#include "support/files.h"
#include "support/pools.h"

#define FOUR "127.0.0.1:1 1\n127.0.0.1:2 1\n127.0.0.1:3 1\n127.0.0.1:4 1\n"

static const ketama_pool *set_up(const char *algorithm)
{
    const char *text = test_format("#: algorithm = %s\n" FOUR, algorithm);
    test_write("ketama.conf", text);
    test_write("old", text);
    return test_pool(text);
}

TEST_EACH(locate_lists_and_explains_the_librarys_preference, kt_algorithm_count)
{
    const ketama_pool *pool = set_up(kt_algorithms[row]->name);
    uint32_t servers[4];
    ck_assert_uint_eq(ketama_pool_preference(pool, "k", 1, servers, 4), 4);
    const char *at[4];
    for (size_t i = 0; i < 4; i++)
        at[i] = ketama_pool_address(pool, servers[i]);
    ck_assert_str_eq(test_expect(0, "ketama locate --replicas 2 k").out,
                     test_format("k\t%s\t%s\n", at[0], at[1]));
    ck_assert_str_eq(test_expect(0, "echo k | ketama locate --replicas 9").out,
                     test_format("k\t%s\t%s\t%s\t%s\n", at[0], at[1], at[2], at[3]));

    const char *text = test_expect(0, "ketama locate --explain k | tr -s ' '").out;
    assert_contains(text, test_format("owner %s\nnext %s\nnext %s\n", at[0], at[1], at[2]));
    json_t *answer = json_array_get(test_report(0, "ketama locate --explain --json k"), 0);
    assert_contains(text, test_text_in(answer, "explanation"));
    ck_assert_str_eq(test_text_in(test_element(answer, "replicas", 1), "address"), at[1]);
}

TEST(a_rings_explanation_can_be_checked_with_md5sum)
{
    set_up("ketama");
    /* The MD5 of "k" starts 8c e4 b1 6b. */
    assert_contains(test_expect(0, "ketama locate --explain k").out,
                    test_format("md5 hash %u maps to ring point", 0x6bb1e48cU));
    assert_contains(test_expect(2, "ketama locate --replicas 0 k").err, "from 1 to");
}

TEST_EACH(a_replacement_takes_over_exactly_the_keys_of_the_old_server, kt_algorithm_count)
{
    set_up(kt_algorithms[row]->name);
    json_t *report = test_report(0, "ketama server replace 127.0.0.1:2 127.0.0.1:9 --json");
    ck_assert_double_eq(test_json_number(report, "moved"), 0);
    test_expect(0, "seq 2000 | ketama locate -c old | sed 's/:2$/:9/' >expected && "
                   "seq 2000 | ketama locate | cmp - expected");
}

TEST_EACH(without_a_ring_nothing_speaks_of_one, kt_algorithm_count - 1)
{
    static const char *const ring_words[] = {"pin", "points", "dialect", "stock", "libketama"};
    const char *name = kt_algorithms[row + 1]->name;
    set_up(name);
    const char *said = test_expect(0, "set -e; exec 2>&1; ketama server remove 127.0.0.1:4\n"
                                      "ketama server add 127.0.0.1:5 --zone b --name five\n"
                                      "ketama server replace 127.0.0.1:1 127.0.0.1:6\n"
                                      "ketama check --strict; ketama diff old ketama.conf")
                           .out;
    assert_contains(said, name);
    for (size_t i = 0; i < KT_COUNT(ring_words); i++)
        assert_lacks(said, ring_words[i]);
    assert_contains(test_expect(0, "ketama pin").out, "No change");
    ck_assert(json_is_null(json_object_get(test_report(0, "ketama check --json"), "dialect")));
}

TEST(under_jump_only_the_last_server_can_go)
{
    const char *rule = "remove them only at the end";
    set_up("jump");
    assert_contains(test_expect(0, "ketama check").out, rule);
    assert_contains(test_expect(1, "ketama server remove 127.0.0.1:2").err, rule);
    assert_contains(test_expect(2, "ketama server weight 127.0.0.1:2 5").err, "equal weights");
    test_expect(0, "cmp old ketama.conf");
    assert_lacks(test_expect(0, "ketama server remove 127.0.0.1:4").err, "warning");
    static const char *const commands[] = {"server remove 127.0.0.1:1 --force",
                                           "diff old ketama.conf"};
    for (size_t i = 0; i < KT_COUNT(commands); i++)
        assert_contains(test_expect(0, "ketama %s 2>&1 | grep ^warning:", commands[i]).out, rule);
}

TEST(under_maglev_a_server_with_few_slots_gets_a_warning_and_with_none_a_refusal)
{
    set_up("maglev");
    assert_contains(test_expect(0, "ketama server weight 127.0.0.1:1 1000").err, "slots");
    assert_contains(test_warnings_in(test_report(1, "ketama check --strict --json")), "1 uneven");
    assert_contains(test_expect(2, "ketama server weight 127.0.0.1:1 1000000").err, "slot");
}

TEST(under_modulo_an_edit_warns_of_its_cost)
{
    set_up("modulo");
    assert_contains(test_expect(0, "ketama server add 127.0.0.1:5").err, "warning: with modulo");
}
