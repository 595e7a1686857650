#include "sites.h"

#include "base/buffer.h"
#include "support/talk.h"

#include <stdio.h>
#include <unistd.h>

test_server *site_start_django(const char *servers)
{
    test_server *site = test_reserve_server();
    test_launch(site, test_format("exec env MEMCACHED_SERVERS=%s /usr/bin/python3 "
                                  "'%s/tests/applications/site_django.py' %s",
                                  servers, test_source_dir, site->address));
    return site;
}

test_server *site_start_php(const char *servers)
{
    test_server *site = test_reserve_server();
    test_launch(site, test_format("exec env MEMCACHED_SERVERS=%s php -q -S %s "
                                  "'%s/tests/applications/site.php' 2>>php.log",
                                  servers, site->address, test_source_dir));
    return site;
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
