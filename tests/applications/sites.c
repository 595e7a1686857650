#include "sites.h"

#include "base/buffer.h"
#include "support/files.h"
#include "support/talk.h"

#include <stdio.h>
#include <unistd.h>

#define FOLDER "\"$TEST_SOURCE_DIR\"/tests/applications"

/* The site's address goes between the two. */
static const struct {
    const char *before, *after;
} commands[] = {
    [SITE_DJANGO_PYMEMCACHE] = {"/usr/bin/python3 -B " FOLDER "/site_django.py", "PyMemcacheCache"},
    [SITE_DJANGO_PYLIBMC] = {"/usr/bin/python3 -B " FOLDER "/site_django.py", "PyLibMCCache"},
    [SITE_PHP] = {"php -q -S", FOLDER "/site.php 2>>php.log"},
    [SITE_PYLIBMC] = {"/usr/bin/python3 -B " FOLDER "/site_pylibmc.py", ""},
    [SITE_C] = {"\"$TEST_BUILD_DIR\"/tests/applications/site", ""},
};

const store_kind store_kinds[STORES] = {
    [DJANGO_CACHE] = {"Django", {""}, 1},
    [PHP_CACHE] = {"PHP's cache", {"/persistent", "/plain"}, 2},
    [PHP_SESSIONS] = {"PHP's sessions", {"/session", "/persistent-session"}, 2},
    [PYLIBMC_CACHE] = {"pylibmc", {"/plain", "/clone", "/threads", "/fork"}, 4},
    [C_CACHE] = {"the C program", {""}, 1},
};

site_setup site_on_stand_in(size_t way, const char *pool_file, const char *servers)
{
    if (way == SITE_BY_PATH)
        return (site_setup){"ketama run --", pool_file};
    return (site_setup){test_format("ketama run --all -c %s --", pool_file), servers};
}

void site_write_pool(const char *path, const char *directives, const char *servers)
{
    test_write(path, test_format(SITE_DIRECTIVES "%s%s\n", directives, servers));
}

const char *site_list(const test_fleet *fleet)
{
    const char *list = fleet->servers[0]->address;
    for (size_t i = 1; i < fleet->count; i++)
        list = test_format("%s,%s", list, fleet->servers[i]->address);
    return list;
}

const char *site_path(const char *name)
{
    return test_format("%s/%s", (char *)test_keep(getcwd(NULL, 0)), name);
}

test_server *site_start(site_program program, site_setup setup)
{
    test_server *site = test_reserve_server();
    test_launch(site, test_format("exec env MEMCACHED_SERVERS=%s %s %s %s %s", setup.servers,
                                  setup.launcher, commands[program].before, site->address,
                                  commands[program].after));
    return site;
}

void site_start_all(test_server *sites[STORES], site_setup setup, bool with_django)
{
    sites[DJANGO_CACHE] = with_django ? site_start(SITE_DJANGO_PYLIBMC, setup) : NULL;
    sites[PHP_CACHE] = sites[PHP_SESSIONS] = site_start(SITE_PHP, setup);
    sites[PYLIBMC_CACHE] = site_start(SITE_PYLIBMC, setup);
    sites[C_CACHE] = site_start(SITE_C, setup);
}

/* Twice the interval, since the library's clock is coarse. */
void site_await_reload(void)
{
    kt_sleep(100 * KT_MILLISECOND);
}

json_t *site_get(const test_server *site, const char *page)
{
    int connection = test_dial(site);
    test_send(connection, test_format("GET %s HTTP/1.0\r\n\r\n", page));
    kt_buffer response = {0};
    char block[BUFSIZ];
    for (ssize_t got; (got = read(connection, block, sizeof block)) > 0;)
        kt_buffer_append(&response, block, (size_t)got);
    close(connection);

    require(response.length > 0, "no answer to %.200s", page);
    const char *text = test_keep(response.data);
    const char *body = strstr(text, "\r\n\r\n");
    require(body != NULL && kt_span_starts(kt_span_of(text), "HTTP/1.0 200 "),
            "%.200s failed:\n%.1000s", page, text);
    return test_json(body);
}
