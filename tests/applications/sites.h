/* Two web sites that know nothing of ketama: one in Django and one in PHP. Each keeps a number, its
 * stamp, under each of some names, and has these pages:
 *
 *   /read?a&b         a JSON object with the stamps of those that it finds
 *   /write?a=1&b=2
 *   /delete?a
 *
 * Those use its cache. PHP has the same under /session, where each name is a session's id. */
#ifndef TEST_APPLICATIONS_SITES_H
#define TEST_APPLICATIONS_SITES_H

#include "support/command.h"
#include "support/server.h"

/* `servers` is what the site takes for its memcached: host:port, or several with commas. */
test_server *site_start_django(const char *servers);
test_server *site_start_php(const char *servers);

/* Gets a page, which must succeed. */
json_t *site_get(const test_server *site, const char *page);

#endif
