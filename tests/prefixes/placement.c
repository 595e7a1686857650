/* `#: unhashed-prefix` in libketama, and in an attached handle. Nothing here connects. */
#include "placement/algorithms.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/pools.h"

#include <ketama.h>
#include <ketama/balancer.h>
#include <ketama/memcached.h>
#include <ketama/watch.h>

#define FOUR "127.0.0.1:1\n127.0.0.1:2\n127.0.0.1:3\n127.0.0.1:4\n"
#define APP "#: unhashed-prefix = app:\n"
#define SHOP "#: unhashed-prefix = shop:\n"

enum { SERVERS = 4, KEYS = 300, ROUNDS = 4, MOST_PREFIXES = 5, SOME_KEYS = 50 };

/* From few letters, so that prefixes overlap, equal keys and cut through tags. */
static const char *random_word(uint64_t *seed, uint32_t least, uint32_t most)
{
    char *word = test_format("%*s", (int)test_between(seed, least, most), "");
    for (char *letter = word; *letter != '\0'; letter++)
        *letter = "aaab{}"[test_between(seed, 0, 5)];
    return word;
}

typedef struct prefix_list {
    const char *prefixes[MOST_PREFIXES];
    size_t count;
    const char *lines;
} prefix_list;

static prefix_list random_prefixes(uint64_t *seed)
{
    prefix_list list = {.lines = ""};
    for (size_t i = 0; i < MOST_PREFIXES; i++) {
        const char *prefix = random_word(seed, 1, 3);
        const char *line = test_format("#: unhashed-prefix = %s\n", prefix);
        if (strstr(list.lines, line) == NULL) {
            list.prefixes[list.count++] = prefix;
            list.lines = test_format("%s%s", list.lines, line);
        }
    }
    return list;
}

/* The rule, as the manual gives it. */
static const char *without_prefix(const prefix_list *list, const char *key)
{
    size_t longest = 0;
    for (size_t i = 0; i < list->count; i++) {
        size_t length = strlen(list->prefixes[i]);
        if (length < strlen(key) && strncmp(key, list->prefixes[i], length) == 0)
            longest = KT_MAX(longest, length);
    }
    return key + longest;
}

static ketama_balancer *open_balancer(ketama_pool *pool)
{
    ketama_balancer *balancer = NULL;
    assert_status(ketama_balancer_open(&balancer, pool, 0.1, NULL), KETAMA_OK);
    return balancer;
}

static void compare_with_plain_pool(const char *directives, uint64_t *seed)
{
    prefix_list list = random_prefixes(seed);
    ketama_pool *plain = test_pool(test_format("%s" FOUR, directives));
    ketama_pool *pool = test_pool(test_format("%s%s" FOUR, directives, list.lines));
    const char *keys[KEYS];
    size_t lengths[KEYS];
    uint32_t owners[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        lengths[i] = strlen(keys[i] = random_word(seed, 0, 8));
    ketama_pool_locate_many(pool, keys, lengths, KEYS, owners);

    ketama_balancer *plain_balancer = open_balancer(plain);
    ketama_balancer *balancer = open_balancer(pool);
    for (size_t i = 0; i < KEYS; i++) {
        const char *rest = without_prefix(&list, keys[i]);
        uint32_t wanted[SERVERS] = {0};
        uint32_t got[SERVERS] = {0};
        ketama_pool_preference(plain, TEXT(rest), wanted, SERVERS);
        ketama_pool_preference(pool, TEXT(keys[i]), got, SERVERS);
        require(ketama_pool_locate(pool, TEXT(keys[i])) == wanted[0] && owners[i] == wanted[0] &&
                    memcmp(got, wanted, sizeof got) == 0 &&
                    ketama_balancer_acquire(balancer, TEXT(keys[i])) ==
                        ketama_balancer_acquire(plain_balancer, TEXT(rest)),
                "\"%s\" is not placed as \"%s\" under\n%s%s", keys[i], rest, directives,
                list.lines);
    }
    ketama_balancer_close(balancer);
    ketama_balancer_close(plain_balancer);
}

TEST(a_key_is_placed_as_the_rest_of_it_would_be_in_every_dialect_and_algorithm)
{
    uint64_t seed = 1;
    for (size_t round = 0; round < ROUNDS; round++) {
        const char *tag = round % 2 == 0 ? "" : "#: hash-tag = {}\n";
        for (size_t i = 0; i < kt_dialect_count; i++)
            compare_with_plain_pool(test_format("#: dialect = %s\n", kt_dialects[i].name), &seed);
        compare_with_plain_pool(test_format("#: dialect = twemproxy\n%s", tag), &seed);
        for (size_t i = 1; i < kt_algorithm_count; i++)
            compare_with_plain_pool(
                test_format("#: algorithm = %s\n%s", kt_algorithms[i]->name, tag), &seed);
    }
}

TEST(an_empty_key_needs_no_pointer)
{
    ck_assert_uint_eq(ketama_pool_locate(test_pool(APP FOUR), NULL, 0),
                      ketama_pool_locate(test_pool(FOUR), "", 0));
}

TEST(the_original_api_and_an_attached_handle_leave_the_prefix_out)
{
    const ketama_pool *plain = test_pool(FOUR);
    test_write("pool.conf", APP FOUR);
    ketama_continuum rolled = NULL;
    ck_assert(ketama_roll(&rolled, test_format("pool.conf")));
    memcached_st *handle = memcached_create(NULL);
    ketama_memcached *attached = NULL;
    assert_status(ketama_memcached_attach(&attached, handle, "pool.conf", NULL), KETAMA_OK);

    for (size_t i = 0; i < SOME_KEYS; i++) {
        test_key rest = test_key_at(i);
        char *key = test_format("app:%s", rest.text);
        uint32_t owner = ketama_pool_locate(plain, rest.text, rest.length);
        ck_assert_str_eq(ketama_get_server(key, rolled)->ip, ketama_pool_address(plain, owner));
        memcached_return_t result;
        ck_assert_uint_eq(
            memcached_server_port(memcached_server_by_key(handle, TEXT(key), &result)),
            ketama_pool_port(plain, owner));
    }
    ketama_memcached_detach(attached);
    memcached_free(handle);
    ketama_smoke(rolled);
}

static uint64_t fingerprint_with(const char *directives)
{
    return ketama_pool_fingerprint(test_pool(test_format("%s" FOUR, directives)));
}

TEST(the_fingerprint_has_the_prefixes_but_not_their_order)
{
    static const char *const files[] = {"", APP, SHOP, (APP SHOP),
                                        "#: unhashed-prefix = app:shop:\n"};
    for (size_t i = 0; i < KT_COUNT(files); i++) {
        for (size_t j = 0; j < i; j++)
            ck_assert_uint_ne(fingerprint_with(files[i]), fingerprint_with(files[j]));
    }
    ck_assert_uint_eq(fingerprint_with(APP SHOP), fingerprint_with(SHOP APP));
    ck_assert_uint_eq(fingerprint_with(APP SHOP),
                      UINT64_C(0x803399acc16bfbb4)); /* in every release */
}

#define TAGGED "#: algorithm = jump\n#: hash-tag = {}\n"

static const char *const changes[][2] = {
    {"", APP},
    {APP, ""},
    {APP, SHOP},
    {APP SHOP, SHOP},
    {APP, APP "#: unhashed-prefix = app:v2:\n"},
    {"#: unhashed-prefix = app:1\n", "#: unhashed-prefix = app:1\n" APP},
    {TAGGED, TAGGED APP},
};

TEST_EACH(a_reload_that_changes_a_prefix_reports_the_share_of_its_keys_that_move, KT_COUNT(changes))
{
    test_write("pool.conf", test_format("%s" FOUR, changes[row][0]));
    ketama_watch *watch = NULL;
    assert_status(ketama_watch_open(&watch, "pool.conf", NULL, NULL), KETAMA_OK);
    test_replace("pool.conf", test_format("%s" FOUR, changes[row][1]));
    ketama_change change;
    assert_status(ketama_watch_reload(watch, &change, NULL), KETAMA_OK);
    ck_assert(change.changed && change.sampled);
    ck_assert_double_eq_tol(change.moved, 1 - 1.0 / SERVERS, 0.01);
    ck_assert_str_eq(change.pin, "");
    ketama_watch_close(watch);
}

TEST(pools_with_the_same_prefixes_are_compared_exactly)
{
    ketama_change plain;
    ketama_change change;
    assert_status(ketama_pool_diff(test_pool(FOUR), test_pool(FOUR "127.0.0.1:5\n"), &plain, NULL),
                  KETAMA_OK);
    assert_status(ketama_pool_diff(test_pool(APP SHOP FOUR),
                                   test_pool(SHOP APP FOUR "127.0.0.1:5\n"), &change, NULL),
                  KETAMA_OK);
    ck_assert(!change.sampled);
    ck_assert_double_eq(change.moved, plain.moved);
}

static const char *refusal_of(const char *directives)
{
    const char *text = test_format("%s" FOUR, directives);
    ketama_pool *pool = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_parse(&pool, TEXT(text), &diag), KETAMA_BAD_CONFIG);
    return test_format("%s", diag.message);
}

TEST(a_prefix_is_one_word_of_up_to_200_bytes_and_is_listed_once)
{
    assert_contains(refusal_of("#: unhashed-prefix =\n"), "expected one word");
    assert_contains(refusal_of("#: unhashed-prefix = a: b:\n"), "expected one word");
    assert_contains(refusal_of(APP SHOP APP), "3: \"app:\" is already an unhashed-prefix");
    assert_contains(refusal_of(test_format("#: unhashed-prefix = %0201d\n", 0)), "at most 200");
    const char *longest = test_format("%0200d", 0);
    const ketama_pool *pool = test_pool(test_format("#: unhashed-prefix = %s\n" FOUR, longest));
    const ketama_pool *plain = test_pool(FOUR);
    for (size_t i = 0; i < SOME_KEYS; i++)
        ck_assert_str_eq(test_owner(pool, test_format("%s%s", longest, test_key_at(i).text)),
                         test_owner(plain, test_key_at(i).text));
}
