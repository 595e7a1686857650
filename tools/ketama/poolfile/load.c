#include "poolfile/load.h"

#include "cli/output.h"
#include "config/file.h"

ketama_pool *cli_read_pool(const char *path, kt_buffer *contents)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    if (path != NULL && (kt_file_read(path, contents, NULL, &diag) != KETAMA_OK ||
                         kt_pool_build(&pool, kt_buffer_span(contents), path, &diag) != KETAMA_OK))
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return pool;
}

ketama_pool *cli_load_pool(const char *path)
{
    kt_buffer contents = {0};
    ketama_pool *pool = cli_read_pool(path, &contents);
    kt_buffer_clear(&contents);
    return pool;
}

bool cli_load_route_table(kt_route_table *routes, const char *path)
{
    *routes = (kt_route_table){0};
    ketama_diag diag;
    if (path == NULL)
        return false;
    if (kt_route_table_load(routes, path, NULL, &diag) == KETAMA_OK)
        return true;
    cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return false;
}
