#include "load.h"

#include "output.h"

ketama_pool *cli_load_pool(const char *path)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    if (path != NULL && ketama_pool_load(&pool, path, &diag) != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return pool;
}

ketama_pool *cli_build_pool(kt_span bytes, const char *name)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    if (kt_pool_build(&pool, bytes, name, &diag) != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return pool;
}
