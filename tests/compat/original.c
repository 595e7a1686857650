/* What each call of the original API gives. */
#include "compat/roll.h"
#include "placement/algorithms.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <utime.h>

static bool has_a_long_address(const ketama_pool *pool)
{
    for (uint32_t server = 0; server < ketama_pool_count(pool); server++) {
        if (strlen(ketama_pool_address(pool, server)) >= sizeof((mcs *)NULL)->ip)
            return true;
    }
    return false;
}

static void check_answers(ketama_continuum handle, const char *servers_path)
{
    const mcs *points = handle->array;
    for (int i = 1; i < handle->numpoints; i++)
        require(points[i - 1].point <= points[i].point, "%s is not ascending", servers_path);

    int stem = (int)(strlen(servers_path) - strlen(".servers"));
    char *rest = test_format("%s", test_read(test_format("%.*s.tsv", stem, servers_path)).start);
    while (*rest != '\0') {
        char *key = strsep(&rest, "\t");
        const char *expected = strsep(&rest, "\n");
        const mcs *found = ketama_get_server(key, handle);
        require(found >= points && found < points + handle->numpoints, "not in the array");
        require(strcmp(found->ip, expected) == 0, "%s: %s goes to %s", servers_path, key,
                found->ip);
    }
}

static void assert_no_ring(const char *dialect)
{
    test_write("pool", test_format("#: dialect = %s\n127.0.0.1:1\n", dialect));
    ketama_continuum handle = NULL;
    ck_assert_int_eq(ketama_roll(&handle, test_format("pool")), 0);
    assert_contains(
        ketama_error(),
        test_format("pool:1: ketama_roll() needs a ring, and the %s dialect has none", dialect));
}

TEST_EACH(every_dialect_answers_as_its_real_client_did_or_has_no_ring, kt_dialect_count)
{
    if (!kt_dialect_has_ring(&kt_dialects[row])) {
        assert_no_ring(kt_dialects[row].name);
        return;
    }
    glob_t cases;
    const char *pattern =
        test_format("%s/tests/vectors/%s/*.servers", test_source_dir, kt_dialects[row].name);
    ck_assert_int_eq(glob(pattern, 0, NULL, &cases), 0);
    size_t checked = 0;
    for (size_t i = 0; i < cases.gl_pathc; i++) {
        if (has_a_long_address(test_pool(test_read(cases.gl_pathv[i]).start)))
            continue;
        ketama_continuum handle = roll(cases.gl_pathv[i]);
        check_answers(handle, cases.gl_pathv[i]);
        ketama_smoke(handle);
        checked++;
    }
    ck_assert_uint_ge(checked, 8);
    globfree(&cases);
}

TEST(a_key_takes_the_first_point_at_or_after_its_hash)
{
    test_write("pool", "127.0.0.1:11211 600\n127.0.0.1:11212 300\n127.0.0.1:11213 1000\n");
    ketama_continuum handle = roll("pool");
    const mcs *points = handle->array;
    for (size_t i = 0; i < 5000; i++) {
        test_key key = test_key_at(i);
        unsigned hash = ketama_hashi(key.text);
        int at = 0;
        while (at < handle->numpoints && points[at].point < hash)
            at++;
        require(ketama_get_server(key.text, handle) == &points[at % handle->numpoints], "%s",
                key.text);
    }
    ketama_smoke(handle);
}

TEST(the_pin_and_a_thousand_servers_work)
{
    FILE *file = fopen("pool", "w");
    fputs("#: pin = 100/100\n", file);
    for (int i = 0; i < 1000; i++)
        fprintf(file, "127.0.0.1:%d 2\n", 20000 + i);
    fclose(file);
    ketama_continuum handle = roll("pool");
    ck_assert_int_eq(handle->numpoints, 1000 * 80 * 4);
    const ketama_pool *pool = test_pool(test_read("pool").start);
    for (size_t i = 0; i < 2000; i++) {
        test_key key = test_key_at(i);
        require(strcmp(ketama_get_server(key.text, handle)->ip, test_owner(pool, key.text)) == 0,
                "%s", key.text);
    }
    ketama_smoke(handle);
}

static const char *const spellings[][2] = {
    {"a.invalid", "a.invalid"},
    {"127.0.0.1:11211:5", "127.0.0.1:11211"},
    {"127.0.0.1:11211 name=a-name-of-over-21-characters", "127.0.0.1:11211"},
    {"[::1]:11211", "[::1]:11211"},
    {"/run/cache.sock", "/run/cache.sock"},
    {"127.255.255.254:65535", "127.255.255.254:65535"},
    {"twenty-one-ch.invalid", "twenty-one-ch.invalid"},
};

TEST_EACH(ip_is_the_address_as_written, KT_COUNT(spellings))
{
    test_write("pool", spellings[row][0]);
    ketama_continuum handle = roll("pool");
    ck_assert_str_eq(only_server(handle), spellings[row][1]);
    ketama_smoke(handle);
}

static const char *const refusals[][3] = {
    {"127.0.0.1:1\nlonger-a.invalid:11211\n", "pool:2: \"longer-a.invalid:11211\"",
     "<ketama/pool.h>"},
    {"#: replicas = 2\n127.0.0.1:1\n127.0.0.1:2\n", "replicas", "<ketama/client.h>"},
    {"#: namespace = a:\n127.0.0.1:1\n", "namespace", "<ketama/client.h>"},
    {"#: handoff-to = next\n127.0.0.1:1\n", "handoff-to", "<ketama/client.h>"},
    {"127.0.0.1:1 1G\n", "pool:1:", "weight"},
    {"", "pool", "no servers"},
};

TEST_EACH(a_refusal_says_why_and_what_to_use, KT_COUNT(refusals))
{
    test_write("pool", refusals[row][0]);
    assert_contains(roll_refusal("pool"), refusals[row][1]);
    assert_contains(ketama_error(), refusals[row][2]);
}

TEST_EACH(only_an_algorithm_with_a_ring_rolls, kt_algorithm_count)
{
    const char *name = kt_algorithms[row]->name;
    test_write("pool", test_format("#: algorithm = %s\n127.0.0.1:1\n", name));
    if (strcmp(name, "ketama") == 0)
        ketama_smoke(roll("pool"));
    else
        assert_contains(roll_refusal("pool"), "has none; use ketama_pool_load()");
}

TEST(null_is_harmless)
{
    ketama_continuum handle = NULL;
    ck_assert_int_eq(ketama_roll(&handle, NULL), 0);
    assert_contains(ketama_error(), "NULL");
    ck_assert_ptr_null(ketama_get_server(test_format("key"), NULL));
    ketama_smoke(NULL);
}

TEST(modtime_is_the_files_when_it_was_rolled)
{
    test_write("pool", "127.0.0.1:1\n");
    utime("pool", &(struct utimbuf){.modtime = 1000000000});
    ketama_continuum first = roll("pool");
    utime("pool", &(struct utimbuf){.modtime = 1500000000});
    ketama_continuum second = roll("pool");
    ck_assert_int_eq(*(time_t *)first->modtime, 1000000000);
    ck_assert_int_eq(*(time_t *)second->modtime, 1500000000);
    ketama_smoke(first);
    ketama_smoke(second);
}

TEST(the_hashes_are_those_of_rfc_1321)
{
    unsigned char digest[16];
    ketama_md5_digest(test_format("abc"), digest);
    ck_assert_mem_eq(digest, "\x90\x01\x50\x98\x3c\xd2\x4f\xb0\xd6\x96\x3f\x7d\x28\xe1\x7f\x72",
                     16);
    ck_assert_uint_eq(ketama_hashi(test_format("abc")), 0x98500190);
    ck_assert_uint_eq(ketama_hashi(test_format("%s", "")), 0xd98c1dd4);
}

TEST(compare_orders_points_however_far_apart)
{
    mcs low = {1, "b"};
    mcs high = {0xfffffff0, "a"};
    ck_assert_int_eq(ketama_compare(&low, &high), -1);
    ck_assert_int_eq(ketama_compare(&high, &low), 1);
    ck_assert_int_eq(ketama_compare(&low, &(mcs){1, "c"}), 0);
}

TEST(printing_gives_the_count_and_every_point)
{
    test_write("pool", "127.0.0.1:1\n");
    ketama_continuum handle = roll("pool");
    ck_assert_ptr_nonnull(freopen("printed", "w", stdout));
    ketama_print_continuum(handle);
    fflush(stdout);
    const char *expected = "Numpoints in continuum: 160\n";
    for (size_t i = 0; i < 160; i++)
        expected = test_format("%s127.0.0.1:1 (%u)\n", expected, ((mcs *)handle->array)[i].point);
    ck_assert_str_eq(test_read("printed").start, expected);
    ketama_smoke(handle);
}
