/* `ketama detect` on servers that other languages' clients have filled, alone and together. */
#include "scene.h"
#include "sessions.h"

enum { KEYS = 200, SERVERS = 3 };

#define PYTHON "/usr/bin/python3 -B"
#define PHP_MEMCACHED                               \
    "<?php\n"                                       \
    "$cache = new Memcached();\n"                   \
    "foreach (explode(',', $argv[2]) as $server)\n" \
    "    $cache->addServer(...explode(':', $server));\n"

typedef enum writer_id {
    DJANGO,
    SESSIONS,
    DALLI,
    PYMEMCACHE,
    PYTHON_MEMCACHED,
    PYLIBMC,
    PHP_PREFIX,
    PHP_MEMCACHE,
    WRITER_COUNT
} writer_id;

/* Each takes a count and the servers, and stores `start` and then 0, 1, ... */
static const struct {
    const char *start, *placement, *command, *program;
} writers[WRITER_COUNT] = {
    [DJANGO] = {":1:k", "dialect = pymemcache", PYTHON,
                "import sys\n"
                "from django.core.cache.backends.memcached import PyMemcacheCache\n"
                "cache = PyMemcacheCache(sys.argv[2], {'OPTIONS': {'default_noreply': False}})\n"
                "cache.set_many({f'k{i}': i for i in range(int(sys.argv[1]))})\n"},
    [SESSIONS] = {"memc.sess.key.k",
                  "dialect = libmemcached-consistent, unhashed-prefix = memc.sess.key.",
                  SESSION_COMMAND, SESSION_PROGRAM},
    [DALLI] = {"", "dialect = dalli", "ruby",
               "require 'dalli'\n"
               "cache = Dalli::Client.new(ARGV[1].split(','), socket_timeout: 20)\n"
               "ARGV[0].to_i.times { |i| cache.set(i.to_s, 'v') }\n"},
    [PYMEMCACHE] = {"py/k", "dialect = pymemcache, unhashed-prefix = py/", PYTHON,
                    "import pymemcache, sys\n"
                    "cache = pymemcache.HashClient(sys.argv[2].split(','), key_prefix=b'py/')\n"
                    "for i in range(int(sys.argv[1])):\n"
                    "    cache.set(f'k{i}', 'v', noreply=False)\n"},
    [PYTHON_MEMCACHED] = {"old:", "dialect = python-memcached", PYTHON,
                          "import memcache, sys\n"
                          "cache = memcache.Client(sys.argv[2].split(','), socket_timeout=20)\n"
                          "for i in range(int(sys.argv[1])):\n"
                          "    cache.set(f'old:{i}', 'v')\n"},
    [PYLIBMC] = {"lib:", "dialect = libmemcached-consistent, hash = murmur", PYTHON,
                 "import pylibmc, sys\n"
                 "behaviors = {'ketama': True, 'hash': 'murmur'}\n"
                 "cache = pylibmc.Client(sys.argv[2].split(','), behaviors=behaviors)\n"
                 "for i in range(int(sys.argv[1])):\n"
                 "    cache.set(f'lib:{i}', 'v')\n"},
    [PHP_PREFIX] = {"shopcart", "algorithm = modulo, unhashed-prefix = shop", "php",
                    PHP_MEMCACHED "$cache->setOption(Memcached::OPT_PREFIX_KEY, 'shop');\n"
                                  "for ($i = 0; $i < $argv[1]; $i++)\n"
                                  "    $cache->set(\"cart$i\", 'v');\n"},
    [PHP_MEMCACHE] = {"wiki:", "dialect = php-memcache", "php",
                      "<?php\n"
                      "$cache = new Memcache();\n"
                      "foreach (explode(',', $argv[2]) as $server)\n"
                      "    $cache->addServer(...explode(':', $server));\n"
                      "for ($i = 0; $i < $argv[1]; $i++)\n"
                      "    $cache->set(\"wiki:$i\", 'v');\n"},
};

/* Starts the servers, and lists them in ketama.conf. */
static test_fleet start_pool(void)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    test_write("ketama.conf", test_format(PATIENT "%s\n%s\n%s\n", fleet.servers[0]->address,
                                          fleet.servers[1]->address, fleet.servers[2]->address));
    return fleet;
}

/* The client's list begins at the server `first`. */
static void fill(const test_fleet *fleet, writer_id id, size_t first)
{
    test_write("writer", writers[id].program);
    test_expect(0, "%s writer %d %s,%s,%s", writers[id].command, KEYS,
                fleet->servers[first]->address, fleet->servers[(first + 1) % SERVERS]->address,
                fleet->servers[(first + 2) % SERVERS]->address);
}

static void assert_all_hit(const char *path, writer_id id)
{
    ketama_client *client = test_open_file(path, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = test_format("%s%zu", writers[id].start, i);
        ketama_item item;
        require(ketama_client_get(client, TEXT(key), &item, NULL) == KETAMA_OK, "%s misses", key);
        test_keep(item.value);
    }
}

TEST_EACH(detect_names_the_client_that_filled_a_pool, WRITER_COUNT)
{
    test_fleet fleet = start_pool();
    fill(&fleet, (writer_id)row, 0);
    const char *out = test_expect(0, "ketama detect").out;
    assert_contains(out, test_format("PLACEMENT\n100.00%%  %s\n", writers[row].placement));
    test_write("out", out);
    test_expect(0, "grep '^#: ' out | cat - ketama.conf >found.conf");
    assert_all_hit("found.conf", (writer_id)row);
}

static const char *text_at(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

TEST(detect_gives_routes_for_sessions_django_and_dalli_on_the_same_servers)
{
    test_fleet fleet = start_pool();
    for (writer_id id = DJANGO; id <= DALLI; id++)
        fill(&fleet, id, 0);
    test_outcome outcome = test_expect(1, "ketama detect");
    assert_contains(outcome.out, test_format("PREFIX          KEYS    SCORE  PLACEMENT\n"
                                             "(any other)      200  100.00%%  %s\n"
                                             ":1:              200  100.00%%  %s\n"
                                             "memc.sess.key.   200  100.00%%  %s\n",
                                             writers[DALLI].placement, writers[DJANGO].placement,
                                             writers[SESSIONS].placement));
    assert_contains(outcome.out, "    #: route = memc.sess.key. route-2.conf\n");
    assert_contains(outcome.err, "`namespace = memc.sess.key.`");

    json_t *report = scene_report(1, "detect");
    ck_assert(json_is_null(json_object_get(report, "match")));
    ck_assert(json_is_true(json_object_get(report, "conclusive")));
    const json_t *files = json_object_get(report, "files");
    for (size_t i = 0; i < json_array_size(files); i++) {
        const json_t *file = json_array_get(files, i);
        const json_t *lines = json_object_get(file, "lines");
        const char *text = test_read("ketama.conf").start;
        for (size_t line = 0; line < json_array_size(lines); line++)
            text = test_format("%s%s\n", text, json_string_value(json_array_get(lines, line)));
        test_write(i > 0 ? text_at(file, "file") : "found.conf", text);
    }
    for (writer_id id = DJANGO; id <= DALLI; id++)
        assert_all_hit("found.conf", id);
    ck_assert(
        json_is_true(json_object_get(scene_report(0, "detect -c found.conf"), "file_matches")));
}

TEST(detect_gives_the_order_that_a_client_has_its_servers_in)
{
    test_fleet fleet = start_pool();
    fill(&fleet, PYTHON_MEMCACHED, 1);
    test_outcome outcome = test_expect(1, "ketama detect");
    assert_contains(outcome.out,
                    test_format("follow dialect = python-memcached:\n\n    %s\n    %s\n    %s\n",
                                fleet.servers[1]->address, fleet.servers[2]->address,
                                fleet.servers[0]->address));
    assert_contains(outcome.err, "with the servers in the file's order");
}

/* A placement that ketama lacks: the key's number, modulo the servers. */
static void plant(const test_fleet *fleet, const char *start)
{
    for (size_t server = 0; server < SERVERS; server++) {
        const char *request = "";
        for (size_t i = server; i < KEYS; i += SERVERS)
            request = test_format("%sset %s%zu 0 0 1\r\nv\r\n", request, start, i);
        test_ask(fleet->servers[server], request);
    }
}

TEST(detect_does_not_blame_the_file_for_a_placement_that_it_lacks)
{
    test_fleet fleet = start_pool();
    plant(&fleet, "odd:\x1b[2J\xff\"");
    test_outcome alone = test_expect(1, "ketama detect");
    assert_contains(alone.err, "a placement that ketama does not know");
    assert_lacks(alone.err, "session_redundancy");
    assert_lacks(alone.out, "#:");

    scene_fill("ketama.conf", 0, KEYS);
    test_outcome shared = test_expect(1, "ketama detect");
    assert_contains(shared.out, " 200  100.00%  dialect = libketama\n");
    assert_contains(shared.err, "no placement fits the odd: keys, such as odd:\\x1b[2J\\xff\"0,");
    const json_t *group = json_array_get(json_object_get(scene_report(1, "detect"), "groups"), 0);
    ck_assert_pstr_eq(text_at(group, "verdict"), "unknown");
    ck_assert_pstr_eq(json_string_value(json_array_get(json_object_get(group, "samples"), 0)),
                      "odd:\x1b[2J\\xff\"0");
}

TEST(keys_on_one_server_prove_nothing)
{
    test_fleet fleet = start_pool();
    scene_plant(fleet.servers[0], 0, KEYS);
    test_write("heavy.conf", test_format(PATIENT "%s 1000\n%s 1\n", fleet.servers[0]->address,
                                         fleet.servers[1]->address));
    test_write("one.conf", test_format(PATIENT "%s\n", fleet.servers[0]->address));
    assert_contains(test_expect(1, "ketama detect").err, "only one server holds them");
    assert_contains(test_expect(0, "ketama detect -c heavy.conf").err, "prove little");
    ck_assert(json_is_false(json_object_get(scene_report(0, "detect -c one.conf"), "conclusive")));
}

/* PHP's memcache extension leaves ID.lock beside each session. */
static void store_memcache_sessions(const test_fleet *fleet, const char *settings)
{
    test_write("writer", SESSION_PROGRAM);
    test_expect(0,
                "php -d session.save_handler=memcache -d session.use_cookies=0 "
                "-d memcache.lock_timeout=600 %s writer %d "
                "'tcp://%s?timeout=20,tcp://%s?timeout=20,tcp://%s?timeout=20'",
                settings, KEYS, fleet->servers[0]->address, fleet->servers[1]->address,
                fleet->servers[2]->address);
}

static const struct {
    const char *settings, *directives;
} session_rings[] = {
    {"", "#: dialect = php-memcache\n#: hash = crc32a_session\n"},
    {"-d memcache.hash_function=fnv -d memcache.hash_strategy=standard",
     "#: dialect = php-memcache-standard\n#: hash = fnv1a_32_session\n"},
};

TEST_EACH(the_lock_of_a_session_is_placed_with_it, KT_COUNT(session_rings))
{
    test_fleet fleet = start_pool();
    store_memcache_sessions(
        &fleet, test_format("-d memcache.session_redundancy=1 %s", session_rings[row].settings));
    test_write("ketama.conf",
               test_format("%s%s", session_rings[row].directives, test_read("ketama.conf").start));
    assert_contains(test_expect(0, "ketama detect").out,
                    test_format("All %d sampled keys are where the file already", 2 * KEYS));
}

TEST(detect_names_the_setting_that_puts_a_session_on_two_servers)
{
    test_fleet fleet = start_pool();
    store_memcache_sessions(&fleet, "");
    const char *errors = test_expect(1, "ketama detect").err;
    assert_contains(errors, test_format("%d keys on a second server", 2 * KEYS));
    assert_contains(errors, "memcache.session_redundancy to 1 (the default is 2)");
}
