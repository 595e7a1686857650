/* The original hashes any word that a weight follows, and hands it back. */
#include "compat/roll.h"

enum { MOST_LABELS = 4, LABELS_PER_SERVER = 40 };

static const char *const pools[][MOST_LABELS] = {
    {"127.0.0.1:11211", "999.999.999:11211"},
    {"127.0.0.1:6379/0", "127.0.0.1:6379/1"},
    {"1", "2", "3", "-4"},
    {"a:1", "a:1", "b:1", "A:1"},
    {"a", "a:11211"},
    {"tcp://a:1", "a:1", "unix:/a", "/a"},
    {"::1:11211", "a:1:2", "a:0", "a:99999"},
    {"db=1", "//a", "caf\xc3\xa9", "\xff%s"},
};

/* The label of the first point at or after the key's hash, of 160 for each line. */
static const char *owner_by_the_book(const mcs *points, size_t count, char *key)
{
    unsigned hash = ketama_hashi(key);
    const mcs *nearest = points;
    for (const mcs *point = points; point < points + count; point++)
        nearest = point->point - hash < nearest->point - hash ? point : nearest;
    return nearest->ip;
}

static mcs *add_points(mcs *end, const char *label)
{
    for (int i = 0; i < LABELS_PER_SERVER; i++) {
        unsigned char digest[16];
        ketama_md5_digest(test_format("%s-%d", label, i), digest);
        for (const unsigned char *word = digest; word < digest + sizeof digest; word += 4, end++) {
            end->point = word[0] | word[1] << 8 | word[2] << 16 | (unsigned)word[3] << 24;
            memcpy(end->ip, label, strlen(label) + 1);
        }
    }
    return end;
}

TEST(any_label_is_hashed_and_returned_as_written_after_each_edit)
{
    for (size_t i = 0; i < KT_COUNT(pools); i++) {
        mcs points[MOST_LABELS * LABELS_PER_SERVER * 4];
        mcs *end = points;
        const char *text = "";
        for (size_t line = 0; line < MOST_LABELS && pools[i][line] != NULL; line++) {
            text = test_format("%s%s\t100\n", text, pools[i][line]);
            end = add_points(end, pools[i][line]);
        }
        test_write("pool", text);
        ketama_continuum handle = roll("pool");
        ck_assert_int_eq(handle->numpoints, end - points);
        for (size_t k = 0; k < 300; k++) {
            test_key key = test_key_at(k);
            require(strcmp(ketama_get_server(key.text, handle)->ip,
                           owner_by_the_book(points, (size_t)(end - points), key.text)) == 0,
                    "%s under\n%s", key.text, text);
        }
        ketama_smoke(handle);
    }
}

TEST(a_label_leaves_the_pin_and_the_other_lines_their_meaning)
{
    test_write("pool", "#: pin = 2/2\na:1 name=x\na:1 name=y\nb#c 100\n");
    ketama_continuum before = roll("pool");
    test_write("pool", "#: pin = 2/2\na:1 name=x\na:1 name=y\nb#c 100\n7 1 # a shard\n");
    ketama_continuum after = roll("pool");
    ck_assert_int_eq(before->numpoints, 3 * 160);
    ck_assert_int_eq(after->numpoints, 4 * 160);
    for (size_t i = 0; i < 500; i++) {
        test_key key = test_key_at(i);
        const char *now = ketama_get_server(key.text, after)->ip;
        require(strcmp(now, "7") == 0 || strcmp(now, ketama_get_server(key.text, before)->ip) == 0,
                "%s moves to %s", key.text, now);
    }
    ketama_smoke(before);
    ketama_smoke(after);
}

static const char *const refusals[][2] = {
    {"999.999.999:11211\n", "bad address"},
    {"1 0\n", "needs a weight above 0"},
    {"127.0.0.1:6379/1234567 1\n", "over the 21 characters"},
    {"a:1 1 name=x\nb:1 1 name=x\n", "duplicate name"},
    {"#: dialect = libmemcached\n1 1\n", "bad address"},
    {"#: dialect = libmemcached\na:1 1\na:1 1\n", "duplicate server"},
};

TEST_EACH(a_label_needs_a_weight_room_and_the_originals_dialect, KT_COUNT(refusals))
{
    test_write("pool", refusals[row][0]);
    assert_contains(roll_refusal("pool"), refusals[row][1]);
}
