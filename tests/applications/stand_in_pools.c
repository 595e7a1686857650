/* The sites on the stand-in, in pools that stock libmemcached cannot serve. Each test runs once
 * with sites that name the file, and once with --all. */
#include "sites.h"

#include "live/scene.h"

enum { NAMES = 50, SERVERS = 3 };

typedef struct sites {
    test_server *of[STORES]; /* NULL for a store that is left out */
    size_t keys;             /* that they have written */
} sites;

static const char *page_of(const char *folder, const char *verb)
{
    const char *page = test_format("%s/%s?", folder, verb);
    for (size_t i = 1; i <= NAMES; i++)
        page = test_format("%sn%zu=%zu&", page, i, i);
    return page;
}

static void write_all(sites *all)
{
    all->keys = 0;
    for (store which = 0; which < STORES; which++) {
        if (all->of[which] == NULL)
            continue;
        site_get(all->of[which], page_of(store_kinds[which].folders[0], "write"));
        all->keys += NAMES;
    }
}

/* Starts the sites on ketama.conf, and has them fill its pool. */
static sites open_sites(size_t way, const char *list, bool with_django)
{
    sites all;
    site_start_all(all.of, site_on_stand_in(way, site_path("ketama.conf"), list), with_django);
    write_all(&all);
    return all;
}

/* Every folder of a store must find the same names, each with its own stamp. */
static size_t misses_of(const sites *all, store which)
{
    const store_kind *kind = &store_kinds[which];
    json_t *found = site_get(all->of[which], page_of(kind->folders[0], "read"));
    for (size_t i = 1; i < kind->folder_count; i++)
        require(json_equal(found, site_get(all->of[which], page_of(kind->folders[i], "read"))),
                "%s finds other names under %s", kind->name, kind->folders[i]);
    size_t misses = 0;
    for (size_t i = 1; i <= NAMES; i++) {
        const json_t *stamp = json_object_get(found, test_format("n%zu", i));
        require(stamp == NULL || json_integer_value(stamp) == (json_int_t)i,
                "%s has a wrong stamp for n%zu", kind->name, i);
        misses += stamp == NULL;
    }
    return misses;
}

static void require_all_found(const sites *all)
{
    for (store which = 0; which < STORES; which++)
        require(all->of[which] == NULL || misses_of(all, which) == 0, "%s has lost names",
                store_kinds[which].name);
}

/* Each store must miss some names, which shows that its site has loaded the file. */
static size_t misses_after_change(sites *all, const char *command)
{
    test_expect(0, "%s", command);
    site_await_reload();
    size_t total = 0;
    for (store which = 0; which < STORES; which++) {
        size_t misses = misses_of(all, which);
        require(misses > 0, "%s has not followed `%s`", store_kinds[which].name, command);
        total += misses;
    }
    write_all(all);
    return total;
}

/* A key that moved is written again at its new place, and its old copy stays. So the old servers
 * have more items only if a key moved between them. */
TEST_EACH(a_server_added_to_a_pinned_pool_moves_no_other_key, SITE_WAYS)
{
    static const unsigned weights[SERVERS] = {100, 200, 300};
    test_fleet old = test_start_fleet(SERVERS);
    const char *text = "";
    for (size_t i = 0; i < SERVERS; i++)
        text = test_format("%s%s %u name=s%zu\n", text, old.servers[i]->address, weights[i], i);
    site_write_pool("ketama.conf", "", text);
    test_expect(0, "ketama pin");
    sites all = open_sites(row, site_list(&old), true);
    require_all_found(&all);
    ck_assert_uint_eq(scene_items(&old), all.keys);

    const test_server *joiner = test_start_server("");
    size_t misses = misses_after_change(
        &all, test_format("ketama server add %s 900 --name joiner", joiner->address));
    ck_assert_uint_eq(test_stat(joiner, "curr_items"), misses);
    ck_assert_uint_eq(scene_items(&old), all.keys);
    require_all_found(&all);

    /* Without the pin, the same servers do trade keys. */
    misses_after_change(&all, "ketama pin --remove");
    ck_assert_uint_gt(scene_items(&old), all.keys);
}

TEST_EACH(replicas_keep_every_key_when_a_server_dies, SITE_WAYS)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    site_write_pool("ketama.conf", "#: replicas = 2\n", test_server_lines(&fleet, 0, SERVERS, 0));
    sites all = open_sites(row, site_list(&fleet), false);
    ck_assert_uint_eq(scene_items(&fleet), 2 * all.keys);
    test_kill_server(fleet.servers[0]);
    require_all_found(&all);
}

TEST_EACH(servers_that_speak_only_tls_are_reached, SITE_WAYS)
{
    test_use_tls();
    test_fleet fleet = test_start_fleet(SERVERS);
    site_write_pool("ketama.conf", "", test_server_lines(&fleet, 0, SERVERS, 0));
    sites all = open_sites(row, site_list(&fleet), false);
    ck_assert_uint_eq(scene_items(&fleet), all.keys);
    require_all_found(&all);
}

/* Every site asks for a ketama ring, which stock libmemcached cannot build for so many. To keep
 * this quick, each memcached has many ports. */
TEST_EACH(a_pool_may_have_over_100_servers, SITE_WAYS)
{
    enum { MORE_PORTS = 40 };
    test_fleet fleet = {.count = SERVERS};
    const char *text = "";
    const char *list = "";
    for (size_t i = 0; i < SERVERS; i++) {
        const char *options = "";
        for (size_t port = 0; port < MORE_PORTS; port++) {
            const char *address = test_reserve_server()->address;
            options = test_format("%s -l %s", options, address);
            text = test_format("%s%s name=s%zu-%zu\n", text, address, i, port);
            list = test_format("%s,%s", list, address);
        }
        fleet.servers[i] = test_start_server(options);
    }
    site_write_pool("ketama.conf", "", text);
    sites all = open_sites(row, list + 1, false);
    ck_assert_uint_eq(scene_items(&fleet), all.keys);
    require_all_found(&all);
    const ketama_pool *pool = test_pool(text);
    for (size_t i = 1; i <= NAMES; i++) {
        const char *key = test_format("py:n%zu", i);
        size_t owner = ketama_pool_locate(pool, key, strlen(key));
        require(test_peek(fleet.servers[owner / MORE_PORTS], key) != NULL, "%s is astray", key);
    }
}
