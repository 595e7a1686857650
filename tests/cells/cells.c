#include "cells.h"

#include <stdio.h>

void cells_write_idle(void)
{
    for (int i = 0; i < 6; i++)
        test_write(test_format("%c.conf", 'a' + i),
                   test_format("127.0.0.1:%d1 1\n127.0.0.1:%d2 1\n", i + 1, i + 1));
}

kt_route_table cells_load(const char *text)
{
    test_replace("ketama.conf", text);
    kt_route_table routes;
    ketama_diag diag;
    ck_assert_msg(kt_route_table_load(&routes, "ketama.conf", NULL, &diag) == KETAMA_OK, "%s",
                  diag.message);
    return routes;
}

const char *cells_file_of(const kt_route_table *routes, const char *key)
{
    return kt_route_key(routes, kt_span_of(key)).own->pool->config.path;
}

test_key cells_key(size_t tenant, size_t item)
{
    test_key key;
    key.length = (size_t)snprintf(key.text, sizeof key.text, "user:{t%zu}:%zu", tenant, item);
    return key;
}
