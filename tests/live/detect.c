#include "scene.h"

#include "base/buffer.h"

#include <libmemcached/memcached.h>
#include <stdio.h>

enum { KEYS = 1000, FEW_KEYS = 200, SERVERS = 3 };

static const uint32_t weights[SERVERS] = {3, 5, 9};

static void list_servers(const char *path, const char *directives, const test_fleet *fleet,
                         const uint32_t *given_weights)
{
    const char *text = test_format(PATIENT "%s", directives);
    for (size_t i = 0; i < SERVERS; i++)
        text = test_format("%s%s %u\n", text, fleet->servers[i]->address,
                           given_weights != NULL ? given_weights[i] : 1);
    test_write(path, text);
}

/* Puts the directives that detect prints into the file, as a user would, and reads every key. */
static void assert_detected(const char *placement, const char *key_start)
{
    assert_contains(test_expect(0, "ketama detect").out, test_format("100.00%%  %s\n", placement));
    test_expect(0, "ketama detect | grep '^#: ' | cat - ketama.conf >found.conf");
    ketama_client *client = test_open_file("found.conf", NULL);
    for (size_t i = 0; i < KEYS; i += 5) {
        const char *key =
            test_format("%s%s%s", key_start, test_key_at(i).text, key_start[0] != '\0' ? "}" : "");
        require(strcmp(test_get(client, key), "v") == 0, "%s misses", key);
    }
    ck_assert(
        json_is_true(json_object_get(scene_report(0, "detect -c found.conf"), "file_matches")));
}

static const struct {
    memcached_behavior_t behaviour;
    uint32_t value;
    bool weighted;
    const char *placement;
} handles[] = {
    {MEMCACHED_BEHAVIOR_TCP_NODELAY, 1, false, "algorithm = modulo"},
    {MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_MD5, false, "algorithm = modulo, hash = md5"},
    {MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1, true, "dialect = libmemcached"},
    {MEMCACHED_BEHAVIOR_DISTRIBUTION, MEMCACHED_DISTRIBUTION_CONSISTENT, false,
     "dialect = libmemcached-consistent"},
};

TEST_EACH(detect_names_the_placement_of_a_pool_that_libmemcached_filled, KT_COUNT(handles))
{
    test_fleet fleet = test_start_fleet(SERVERS);
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, handles[row].behaviour, handles[row].value);
    for (size_t i = 0; i < SERVERS; i++)
        memcached_server_add_with_weight(handle, fleet.servers[i]->host, fleet.servers[i]->port,
                                         handles[row].weighted ? weights[i] : 1);
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        require(memcached_set(handle, key.text, key.length, "v", 1, 0, 0) == MEMCACHED_SUCCESS,
                "libmemcached cannot set %s", key.text);
    }
    memcached_free(handle);
    list_servers("ketama.conf", "", &fleet, handles[row].weighted ? weights : NULL);
    assert_detected(handles[row].placement, "");
}

static const struct {
    const char *settings, *key_start, *placement;
} proxies[] = {
    {"hash: fnv1a_64", "", "dialect = twemproxy"},
    {"hash: hsieh", "", "dialect = twemproxy, hash = hsieh"},
    {"hash: murmur\n  distribution: modula", "", "dialect = twemproxy-modula, hash = murmur"},
    {"hash: one_at_a_time", "", "dialect = twemproxy, hash = one_at_a_time"},
    {"hash: md5\n  hash_tag: \"{}\"", "x{", "dialect = twemproxy, hash = md5, hash-tag = {}"},
};

static void fill_through(const test_server *proxy, const char *key_start)
{
    kt_buffer request = {0};
    for (size_t i = 0; i < KEYS; i++)
        kt_buffer_printf(&request, "set %s%s%s 0 0 1\r\nv\r\n", key_start, test_key_at(i).text,
                         key_start[0] != '\0' ? "}" : "");
    FILE *replies = fdopen(test_connect(proxy), "r");
    require(replies != NULL, "cannot connect to the proxy");
    dprintf(fileno(replies), "%s", (char *)test_keep(request.data));
    char line[64];
    for (size_t i = 0; i < KEYS; i++)
        require(fgets(line, sizeof line, replies) != NULL && strcmp(line, "STORED\r\n") == 0,
                "the proxy did not store key %zu", i);
    fclose(replies);
}

TEST_EACH(detect_names_the_placement_of_a_pool_that_nutcracker_filled, KT_COUNT(proxies))
{
    test_fleet fleet = test_start_fleet(SERVERS);
    test_server *proxy = test_reserve_server();
    const char *text = test_format("pool:\n  listen: %s\n  %s\n  servers:\n", proxy->address,
                                   proxies[row].settings);
    for (size_t i = 0; i < SERVERS; i++)
        text = test_format("%s   - %s:%u\n", text, fleet.servers[i]->address, weights[i]);
    test_write("proxy.yml", text);
    test_launch_nutcracker(proxy);
    fill_through(proxy, proxies[row].key_start);
    list_servers("ketama.conf", "", &fleet, weights);
    assert_detected(proxies[row].placement, proxies[row].key_start);
}

static const struct {
    const char *truth, *known, *name, *value;
} own_pools[] = {
    {"#: dialect = dalli\n", "#: dialect = twemproxy\n#: hash = md5\n", "dialect", "dalli"},
    {"#: algorithm = rendezvous\n", "", "algorithm", "rendezvous"},
    {"#: dialect = memcached-fast\n#: points = 150\n", "", "points", "150"},
    {"#: dialect = dalli\n#: pin = 9/3\n", "#: pin = 9/3\n", "pin", "9/3"},
    {"#: dialect = dalli\n#: replicas = 2\n", "#: replicas = 2\n", "dialect", "dalli"},
    {"#: namespace = a:\n#: namespace-hashed = yes\n", "#: namespace = a:\n", "namespace-hashed",
     "yes"},
};

TEST_EACH(detect_builds_on_what_the_file_knows, KT_COUNT(own_pools))
{
    test_fleet fleet = test_start_fleet(SERVERS);
    list_servers("truth.conf", own_pools[row].truth, &fleet, weights);
    list_servers("ketama.conf", own_pools[row].known, &fleet, weights);
    scene_fill("truth.conf", 0, KEYS);
    json_t *report = scene_report(0, "detect");
    json_t *value = json_object_get(json_object_get(report, "match"), own_pools[row].name);
    ck_assert_pstr_eq(json_string_value(value), own_pools[row].value);
    ck_assert(json_is_false(json_object_get(report, "file_matches")));
}

TEST(one_wrong_weight_comes_near_and_is_no_match)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    list_servers("truth.conf", "", &fleet, weights);
    list_servers("ketama.conf", "", &fleet, (uint32_t[]){3, 6, 9});
    scene_fill("truth.conf", 0, KEYS);
    test_outcome outcome = test_expect(1, "ketama detect");
    assert_contains(outcome.err, "no placement matches, but the best comes close");
    assert_lacks(outcome.out, "#:");
    ck_assert(json_is_null(json_object_get(scene_report(1, "detect"), "match")));
}

TEST(detect_claims_nothing_from_too_few_keys_or_servers)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    scene_write("ketama.conf", "", &fleet, 0, SERVERS);
    assert_contains(test_expect(1, "ketama detect").err, "cannot tell from 0 keys");
    scene_fill("ketama.conf", 0, KEYS);
    ck_assert_uint_eq(scene_count(scene_report(0, "detect --sample 90"), "sample_size"), 90);
    test_kill_server(fleet.servers[2]);
    assert_contains(test_expect(3, "ketama detect").err, fleet.servers[2]->address);
}

/* Sets the keys that have this start, through the file. */
static void fill_with_start(const char *path, const char *start)
{
    ketama_client *client = test_open_file(path, NULL);
    for (size_t i = 0; i < FEW_KEYS; i++) {
        const char *key = test_format("%s%s", start, test_key_at(i).text);
        require(ketama_client_set(client, TEXT(key), TEXT("v"), 0, 0, NULL) == KETAMA_OK,
                "cannot set %s", key);
    }
}

TEST(detect_names_no_route_file_that_exists)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    test_expect(0, "mkdir etc && touch etc/route-1.conf && ln -s gone etc/route-3.conf");
    list_servers("etc/route-2.conf", "#: dialect = dalli\n", &fleet, NULL);
    list_servers("etc/pool.conf", "#: route = r: route-2.conf\n", &fleet, NULL);
    fill_with_start("etc/pool.conf", "own:");
    fill_with_start("etc/route-2.conf", "ruby:");
    const char *out = test_expect(1, "ketama detect -c etc/pool.conf").out;
    assert_contains(out, "#: route = ruby: route-4.conf\n");
    assert_contains(out, "Create route-4.conf with the same servers");
}

#define PREFIXES "#: unhashed-prefix = a:\n#: unhashed-prefix = b:\n"

static const struct {
    const char *known, *in_json;
} known_prefixes[] = {{PREFIXES, "[\"a:\", \"b:\"]"}, {"#: unhashed-prefix = a:\n", "\"a:\""}};

TEST_EACH(a_match_includes_the_prefixes_of_the_file, KT_COUNT(known_prefixes))
{
    test_fleet fleet = test_start_fleet(SERVERS);
    const char *truth = test_format("#: dialect = dalli\n%s", known_prefixes[row].known);
    list_servers("truth.conf", truth, &fleet, weights);
    list_servers("ketama.conf", known_prefixes[row].known, &fleet, weights);
    fill_with_start("truth.conf", "a:");
    fill_with_start("truth.conf", "b:");
    ck_assert_str_eq(test_expect(0, "ketama detect | grep '^#: '").out, truth);
    json_t *match = json_object_get(scene_report(0, "detect"), "match");
    ck_assert_str_eq(
        test_keep(json_dumps(json_object_get(match, "unhashed-prefix"), JSON_ENCODE_ANY)),
        known_prefixes[row].in_json);
}

static const char *const second_owners[] = {"#: failover = next\n", "#: replicas = 2\n"};

static size_t stranded_in(const json_t *report)
{
    return scene_count(json_array_get(json_object_get(report, "groups"), 0), "stranded");
}

TEST_EACH(keys_that_only_their_second_owner_holds_are_told_of, KT_COUNT(second_owners))
{
    enum { MANY = 5 };
    test_fleet fleet = test_start_fleet(MANY);
    scene_write("clients.conf", "#: namespace = n:\n", &fleet, 0, MANY - 1);
    scene_write("ketama.conf", test_format("#: namespace = n:\n%s", second_owners[row]), &fleet, 0,
                MANY);
    scene_fill("clients.conf", 0, KEYS);
    json_t *report = scene_report(0, "detect");
    ck_assert(json_is_false(json_object_get(report, "conclusive")));
    ck_assert_uint_eq(stranded_in(report), KEYS - scene_hits("ketama.conf", 0, KEYS));
    test_outcome outcome = test_expect(0, "ketama detect");
    assert_contains(outcome.out, "are missing from their first owner");
    assert_contains(outcome.err, "of the keys are not on their first owner");

    /* A small sample may have a key's second copy and not its first. */
    scene_fill("ketama.conf", 0, KEYS);
    report = scene_report(0, "detect --sample 300");
    ck_assert(json_is_true(json_object_get(report, "conclusive")));
    ck_assert_uint_eq(stranded_in(report), 0);
}

TEST(detect_counts_the_keys_that_it_skips_for_their_route)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    list_servers("routed.conf", "#: dialect = dalli\n", &fleet, NULL);
    list_servers("ketama.conf", "#: route = r: routed.conf\n", &fleet, NULL);
    fill_with_start("ketama.conf", "r:");
    assert_contains(test_expect(1, "ketama detect").err, "skipped 200 keys that a route sends");
    scene_fill("ketama.conf", 0, KEYS);
    json_t *report = scene_report(0, "detect");
    ck_assert_uint_eq(scene_count(report, "routed"), FEW_KEYS);
    ck_assert_uint_eq(scene_count(report, "sample_size"), KEYS);
}
