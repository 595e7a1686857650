/* `#: unhashed-prefix` on real servers: keys that other clients wrote, and our own clients. */
#include "async/loop.h"
#include "live/scene.h"
#include "live/sessions.h"

#define APP "#: unhashed-prefix = app:\n"

enum { SERVERS = 3, KEYS = 100, SOME_KEYS = 20 };

/* Each takes a count and the servers, and writes the keys k0, k1, ... under its prefix. */
static const struct {
    const char *prefix, *command, *program;
} writers[] = {
    {"memc.sess.key.", SESSION_COMMAND, SESSION_PROGRAM},
    {"shop:", "php",
     "<?php\n"
     "$cache = new Memcached();\n"
     "$cache->setOption(Memcached::OPT_DISTRIBUTION, Memcached::DISTRIBUTION_CONSISTENT);\n"
     "$cache->setOption(Memcached::OPT_PREFIX_KEY, 'shop:');\n"
     "foreach (explode(',', $argv[2]) as $server)\n"
     "    $cache->addServer(...explode(':', $server));\n"
     "for ($i = 0; $i < $argv[1]; $i++)\n"
     "    $cache->set(\"k$i\", 'v');\n"},
    {"shop:py:", "/usr/bin/python3 -B",
     "import pylibmc, sys\n"
     "behaviors = {'ketama': True, 'namespace': b'shop:py:'}\n"
     "cache = pylibmc.Client(sys.argv[2].split(','), behaviors=behaviors)\n"
     "for i in range(int(sys.argv[1])):\n"
     "    cache.set(f'k{i}', 'v')\n"},
};

static size_t hits_under(ketama_client *client, const char *prefix)
{
    size_t hits = 0;
    for (size_t i = 0; i < KEYS; i++)
        hits += test_get(client, test_format("%sk%zu", prefix, i))[0] != '[';
    return hits;
}

TEST(sessions_and_prefixed_caches_that_share_a_pool_are_all_found)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    const char *list = test_format("%s,%s,%s", fleet.servers[0]->address, fleet.servers[1]->address,
                                   fleet.servers[2]->address);
    test_expect(0, "echo %s | ketama import --dialect libmemcached-consistent >plain.conf", list);
    const char *text = test_format(PATIENT "%s", test_read("plain.conf").start);
    test_write("plain.conf", text);
    for (size_t i = 0; i < KT_COUNT(writers); i++) {
        test_write("writer", writers[i].program);
        test_expect(0, "%s writer %d %s", writers[i].command, KEYS, list);
        text = test_format("#: unhashed-prefix = %s\n%s", writers[i].prefix, text);
    }
    test_write("ketama.conf", text);

    ketama_client *client = test_open_file("ketama.conf", NULL);
    ketama_client *unaware = test_open_file("plain.conf", NULL);
    for (size_t i = 0; i < KT_COUNT(writers); i++) {
        ck_assert_uint_eq(hits_under(client, writers[i].prefix), KEYS);
        ck_assert_uint_lt(hits_under(unaware, writers[i].prefix), KEYS);
    }
    ck_assert(json_is_true(json_object_get(scene_report(0, "detect"), "file_matches")));
    assert_contains(test_expect(1, "ketama detect -c plain.conf").err, "unhashed-prefix");
    test_expect(1, "ketama sweep -c plain.conf --apply");
    test_expect(0, "ketama sweep --apply");
    for (size_t i = 0; i < KT_COUNT(writers); i++)
        ck_assert_uint_eq(hits_under(client, writers[i].prefix), KEYS);
}

/* Fails unless `name` is at the first `copies` servers that `plain` gives `hashed`, and no other.
 */
static void assert_placed(const test_fleet *fleet, const ketama_pool *plain, const char *name,
                          const char *hashed, size_t copies)
{
    uint32_t order[SERVERS];
    ketama_pool_preference(plain, TEXT(hashed), order, SERVERS);
    for (size_t i = 0; i < SERVERS; i++)
        require((test_peek(fleet->servers[order[i]], name) != NULL) == (i < copies),
                "%s is not placed as %s", name, hashed);
}

static const struct {
    const char *main, *routed, *namespace;
    size_t copies;
    bool hashes_prefix;
} files[] = {
    {APP, "", "", 1, false},
    {APP "#: transport = meta\n", "", "", 1, false},
    {APP "#: replicas = 2\n", "", "", 2, false},
    {APP "#: namespace = ns:\n", "", "ns:", 1, false},
    {"#: unhashed-prefix = ns:app:\n#: namespace = ns:\n", "", "ns:", 1, true},
    {APP "#: namespace-hashed = yes\n", "", "", 1, false},
    {"#: route = app: routed.conf\n", APP, "", 1, false},
    {APP "#: route = app: routed.conf\n", "", "", 1, true},
    {"#: route = app: routed.conf\n#: namespace = ns:\n#: namespace-hashed = yes\n",
     APP "#: namespace-hashed = no\n", "ns:", 1, false},
};

TEST_EACH(blocking_and_async_calls_store_the_whole_key_where_its_rest_belongs, KT_COUNT(files))
{
    test_fleet fleet = test_start_fleet(SERVERS);
    const char *servers = test_server_lines(&fleet, 0, SERVERS, 0);
    const ketama_pool *plain = test_pool(servers);
    test_write("routed.conf", test_format("%s%s", files[row].routed, servers));
    ketama_client *client = test_open_client(test_format(CALM "%s", files[row].main), servers);
    ketama_async *async = open_handle(client);
    for (size_t i = 0; i < SOME_KEYS; i++) {
        const char *key = test_format("app:k%zu", i);
        const char *hashed = files[row].hashes_prefix ? key : key + strlen("app:");
        assert_status(test_set(client, key, "v"), KETAMA_OK);
        assert_placed(&fleet, plain, test_format("%s%s", files[row].namespace, key), hashed,
                      files[row].copies);
        assert_value(await(async, submit(async, REQUEST(.verb = KETAMA_GET, KEY(key)))), "v");

        const char *follower = test_format("app:follower%zu", i);
        ketama_request set = REQUEST(.verb = KETAMA_SET, KEY(follower), ROUTING_KEY(key));
        assert_answer(await(async, submit(async, set)), KETAMA_OK);
        assert_placed(&fleet, plain, test_format("%s%s", files[row].namespace, follower), hashed,
                      files[row].copies);
    }
    ketama_async_close(async);
}

TEST(a_handoff_that_only_adds_a_prefix_loses_no_key)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    scene_write("ketama.conf", "", &fleet, 0, SERVERS);
    const ketama_pool *plain = test_pool(test_read("ketama.conf").start);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    for (size_t i = 0; i < KEYS; i++) {
        assert_status(test_set(client, test_format("app:k%zu", i), "v"), KETAMA_OK);
        assert_status(test_set(client, test_format("other:k%zu", i), "v"), KETAMA_OK);
    }
    test_expect(0, "ketama handoff draft new.conf unhashed-prefix=app: && "
                   "ketama handoff start new.conf && ketama handoff switch");
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    for (size_t i = 0; i < SOME_KEYS; i++) /* a read moves these, and migrate the rest */
        ck_assert_str_eq(test_get(client, test_format("app:k%zu", i)), "v");
    ck_assert_uint_gt(scene_count(scene_report(0, "migrate --apply --no-wait"), "moved"), 0);
    test_expect(0, "ketama handoff finish");

    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    ck_assert_uint_eq(hits_under(client, "app:"), KEYS);
    ck_assert_uint_eq(hits_under(client, "other:"), KEYS);
    for (size_t i = 0; i < KEYS; i++) {
        const char *rest = test_format("k%zu", i);
        const test_server *owner = fleet.servers[ketama_pool_locate(plain, TEXT(rest))];
        ck_assert_ptr_nonnull(test_peek(owner, test_format("app:%s", rest)));
    }
}
