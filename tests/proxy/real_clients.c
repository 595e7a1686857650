/* Unmodified clients, each driven by a script in clients/:
 *
 *     SCRIPT use|read VARIANT ADDRESS...
 *
 * At each address, `use` tries the client's commands and then stores the keys placed:0 to
 * placed:23. Both actions then get those keys in one call and again one by one, check their values,
 * and print the ones that they found, as they are named on the server. */
#include "setups.h"
#include "support/command.h"
#include "support/files.h"

enum { PLACED_KEYS = 24, VISITORS = 3, VISITS = 20 };

typedef struct real_client {
    const char *program;
    const char *script;
    const char *variant;
} real_client;

static const char python[] = "/usr/bin/python3 -B";

static const real_client clients[] = {
    {python, "with_pymemcache.py", "text"},     {python, "with_pylibmc.py", "text"},
    {python, "with_pylibmc.py", "binary"},      {python, "with_django.py", "PyMemcacheCache"},
    {python, "with_django.py", "PyLibMCCache"}, {"php", "with_php.php", "text"},
    {"php", "with_php.php", "binary"},          {"ruby", "with_dalli.rb", "binary"},
};

static const char *run_client(const real_client *client, const char *action, const char *addresses)
{
    return test_expect(0, "%s \"$TEST_SOURCE_DIR\"/tests/proxy/clients/%s %s %s %s",
                       client->program, client->script, action, client->variant, addresses)
        .out;
}

/* Checks that each key is on the server that `ketama locate` names, and on no other. Returns the
 * keys that are not on `excepted`. */
static const char *check_owners(const proxy_scene *scene, const char *keys,
                                const test_server *excepted)
{
    kt_span rest =
        kt_span_of(test_expect(0, "printf %%s '%s' | ketama locate -c pool.conf", keys).out);
    const char *others = "";
    size_t count = 0;
    for (kt_span line, key, owner; kt_span_split(rest, '\n', &line, &rest); count++) {
        ck_assert(kt_span_split(line, '\t', &key, &owner));
        const char *name = test_format("%.*s", (int)key.length, key.start);
        for (size_t i = 0; i < scene->fleet.count; i++) {
            const test_server *server = scene->fleet.servers[i];
            require((test_peek(server, name) != NULL) == kt_span_is(owner, server->address),
                    "%s is misplaced", name);
        }
        if (!kt_span_is(owner, excepted->address))
            others = test_format("%s%s\n", others, name);
    }
    ck_assert_uint_eq(count, PLACED_KEYS);
    return others;
}

TEST_EACH(a_real_client_works_and_survives_a_dead_server, KT_COUNT(clients))
{
    /* One run of the script goes through all three, since starting it costs the most. */
    proxy_scene moving = start_scene(REPLICAS_IN_HANDOFF, "");
    proxy_scene scene = start_scene(PLAIN, "--listen ./proxy.sock");
    const char *addresses =
        test_format("%s \"$PWD\"/proxy.sock %s", moving.proxy->address, scene.proxy->address);
    const char *printed = run_client(&clients[row], "use", addresses);
    const char *keys = test_format("%.*s", (int)strlen(printed) / 3, printed);
    ck_assert_str_eq(printed, test_format("%s%s%s", keys, keys, keys));

    /* The last key of a get is the one that some clients ask for in another way. */
    const char *prefix = test_format("%.*s", (int)(strstr(keys, "placed:") - keys), keys);
    test_server *victim = owner_of(&scene, test_format("%splaced:%d", prefix, PLACED_KEYS - 1));
    const char *survivors = check_owners(&scene, keys, victim);
    ck_assert_str_ne(survivors, "");
    test_kill_server(victim);
    /* Twice: as the proxy finds the server dead, and once it knows. */
    ck_assert_str_eq(run_client(&clients[row], "read",
                                test_format("%s %s", scene.proxy->address, scene.proxy->address)),
                     test_format("%s%s", survivors, survivors));
}

static const setup_id session_pools[] = {PLAIN, REPLICAS, HANDOFF_FROM};

TEST_EACH(php_sessions_lose_no_update_under_their_lock, KT_COUNT(session_pools))
{
    proxy_scene scene = start_scene(session_pools[row], "--listen ./proxy.sock");
    const char *php = "php \"$TEST_SOURCE_DIR\"/tests/proxy/clients/sessions.php";
    pid_t visitors[VISITORS];
    for (size_t i = 0; i < VISITORS; i++)
        visitors[i] = test_spawn(test_format("exec %s %s %d >visitor-%zu 2>&1", php,
                                             i == 0 ? "\"$PWD\"/proxy.sock" : scene.proxy->address,
                                             VISITS, i));
    for (size_t i = 0; i < VISITORS; i++)
        require(test_wait(visitors[i]) == 0, "%.2000s",
                test_read(test_format("visitor-%zu", i)).start);

    ck_assert_str_eq(test_expect(0, "%s %s 0", php, scene.proxy->address).out,
                     test_format("%d\n", VISITORS * VISITS));
    const char *key = "memc.sess.key.shared";
    ck_assert_pstr_eq(test_peek(owner_of(&scene, key), key),
                      test_format("count|i:%d;", VISITORS * VISITS));
}
