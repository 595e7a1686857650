/* Web sites that know nothing of ketama. Each keeps a number, its stamp, under each of some names,
 * and has these pages:
 *
 *   /read?a&b         a JSON object with the stamps of those that it finds
 *   /write?a=1&b=2
 *   /delete?a
 *
 * Some have them again in folders, each of which uses the client in another way. Under PHP's
 * /session, each name is a session's id. */
#ifndef TEST_APPLICATIONS_SITES_H
#define TEST_APPLICATIONS_SITES_H

#include "support/clients.h"
#include "support/command.h"

/* For a pool file. A loaded machine must not fail a call. */
#define SITE_DIRECTIVES "#: timeout = 20s\n#: reload-interval = 50ms\n"

typedef enum site_program {
    SITE_DJANGO_PYMEMCACHE,
    SITE_DJANGO_PYLIBMC,
    SITE_PHP,
    SITE_PYLIBMC,
    SITE_C,
} site_program;

/* A set of names. No two stores share a key. */
typedef enum store { DJANGO_CACHE, PHP_CACHE, PHP_SESSIONS, PYLIBMC_CACHE, C_CACHE, STORES } store;

typedef struct store_kind {
    const char *name;
    const char *folders[4]; /* each leads to the same names */
    size_t folder_count;
} store_kind;

extern const store_kind store_kinds[STORES];

typedef struct site_setup {
    const char *launcher; /* words to put before the program, or "" */
    const char *servers;  /* what it takes for memcached: a path, or host:port with commas */
} site_setup;

/* The two ways onto the stand-in: the program names the file, or it keeps its `servers`. */
enum { SITE_BY_PATH, SITE_WITH_ALL, SITE_WAYS };
site_setup site_on_stand_in(size_t way, const char *pool_file, const char *servers);

/* Writes a pool file that begins with SITE_DIRECTIVES. */
void site_write_pool(const char *path, const char *directives, const char *servers);

const char *site_list(const test_fleet *fleet);

/* The path of `name` in the scratch folder, from the root. */
const char *site_path(const char *name);

test_server *site_start(site_program program, site_setup setup);

/* Starts a site on libmemcached for each store; Django's only if it is wanted, since it is slow to
 * start. */
void site_start_all(test_server *sites[STORES], site_setup setup, bool with_django);

/* After this, a site's next call loads its pool file, if that was replaced just once. A second time
 * may bring the old inode back, which passes for a write in place and is left to settle. */
void site_await_reload(void);

/* Gets a page, which must succeed. */
json_t *site_get(const test_server *site, const char *page);

#endif
