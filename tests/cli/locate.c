#include "base/buffer.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define POOL "127.0.0.1:1 600\n127.0.0.1:22 300 name=b\n[::1]:333 1000\n"

static const ketama_pool *set_up(void)
{
    test_write("ketama.conf", POOL);
    return test_pool(POOL);
}

static const char *answer(const ketama_pool *pool, const char *key)
{
    return test_format("%s\t%s\n", key, test_owner(pool, key));
}

static const char *const key_lists[] = {
    "one\ntwo\n",
    "one\ntwo",
    "one\r\ntwo\r\n",
    "one\rtwo\r",
    "\xef\xbb\xbfone\ntwo\n",
    "\n\none\n \t\r\ntwo\n\n",
};

TEST_EACH(keys_on_standard_input_get_the_answers_that_operands_do, KT_COUNT(key_lists))
{
    const ketama_pool *pool = set_up();
    const char *expected = test_format("%s%s", answer(pool, "one"), answer(pool, "two"));
    test_write("keys", key_lists[row]);
    ck_assert_str_eq(test_expect(0, "ketama locate <keys").out, expected);
    ck_assert_str_eq(test_expect(0, "ketama locate one two").out, expected);
}

TEST(a_long_list_is_answered_in_order_across_blocks)
{
    const ketama_pool *pool = set_up();
    kt_buffer keys = {0};
    kt_buffer expected = {0};
    for (size_t i = 0; i < 50000; i++) {
        test_key numbered = test_key_at(i);
        const char *key = i % 20000 == 7 ? test_format("%0130000zu", i) : numbered.text;
        kt_buffer_printf(&keys, "%s\r\n", key);
        kt_buffer_printf(&expected, "%s\t%s\n", key, test_owner(pool, key));
    }
    test_write("keys", test_keep(keys.data));
    test_write("expected", test_keep(expected.data));
    test_expect(
        0, "ketama locate <keys | cmp - expected && cat keys | ketama locate | cmp - expected");
}

#ifndef KT_SANITIZED /* a sanitizer maps far more than this */
TEST(a_list_larger_than_memory_is_answered)
{
    set_up();
    const char *lines = "yes $(printf %0200d 0) | head -n 120000";
    ck_assert_str_eq(test_expect(0, "%s | (ulimit -d 16000 && ketama locate) | wc -l", lines).out,
                     "120000\n");
}
#endif

TEST(each_line_of_a_pipe_is_answered_before_the_next_is_sent)
{
    const ketama_pool *pool = set_up();
    test_outcome talk =
        test_expect(0, "mkfifo ask hear; ketama locate <ask >hear &\n"
                       "exec 3>ask 4<hear\n"
                       "for key in a b; do echo $key >&3; timeout 60 head -n 1 <&4; done\n"
                       "exec 3>&-; wait $!");
    ck_assert_str_eq(talk.out, test_format("%s%s", answer(pool, "a"), answer(pool, "b")));
}

TEST(a_key_is_raw_in_a_pipe_and_escaped_on_a_terminal)
{
    const ketama_pool *pool = set_up();
    const char *key = "a\033[2J\xff";
    test_write("keys", key);
    ck_assert_str_eq(test_expect(0, "ketama locate <keys").out, answer(pool, key));

    int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    ck_assert(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    test_expect(0, "ketama locate <keys >%s", ptsname(terminal));
    char shown[128] = "";
    for (size_t used = 0; strchr(shown, '\n') == NULL; used = strlen(shown))
        ck_assert_int_gt(read(terminal, shown + used, sizeof shown - 1 - used), 0);
    assert_contains(shown, test_format("a\\x1b[2J\\xff\t%s", test_owner(pool, key)));
}

TEST(json_is_one_array_whatever_the_keys_hold)
{
    const ketama_pool *pool = set_up();
    const char *key = "q\"\\\001caf\xc3\xa9";
    test_write("keys", test_format("%s\n\xff\n", key));
    json_t *answers = test_json(test_expect(0, "ketama locate --json <keys").out);
    ck_assert_uint_eq(json_array_size(answers), 2);
    json_t *first = json_array_get(answers, 0);
    ck_assert_str_eq(json_string_value(json_object_get(first, "key")), key);
    ck_assert_str_eq(json_string_value(json_object_get(first, "address")), test_owner(pool, key));
    ck_assert_str_eq(test_expect(0, "ketama locate --json").out, "[]\n");
}

TEST(blanks_around_a_key_are_kept_and_pointed_out)
{
    const ketama_pool *pool = set_up();
    test_outcome result = test_expect(0, "echo 'key ' | ketama locate");
    ck_assert_str_eq(result.out, answer(pool, "key "));
    assert_contains(result.err, "white space");
}

TEST(input_that_is_no_list_of_keys_is_refused)
{
    set_up();
    assert_contains(test_expect(2, "ketama locate </dev/zero").err, "ketama: ");
    assert_contains(test_expect(2, "printf %%0200000d 0 | ketama locate").err, "one key per line");
    assert_contains(test_expect(2, "echo key | iconv -t utf-16 | ketama locate").err, "UTF-16");
    assert_contains(test_expect(2, "echo key | iconv -t utf-16be | ketama locate").err, "UTF-16");
    assert_contains(test_expect(2, "ketama locate <.").err, "cannot read");
}

TEST(an_explanation_shows_all_of_a_long_key)
{
    test_write("ketama.conf", "127.0.0.1:1\n");
    const char *key = test_format("%02000d", 7);
    assert_contains(test_expect(0, "ketama locate --explain %s", key).out,
                    test_format("%s\n", key));
}
