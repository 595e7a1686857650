#include "tree.h"

#include <stdlib.h>
#include <unistd.h>

const char *tree_path(const char *name)
{
    return test_format("%s/%s", (char *)test_keep(getcwd(NULL, 0)), name);
}

const char *tree_plant_tool(const char *folder)
{
    test_expect(0,
                "mkdir -p '%s' && cd '%s' && tool=$TEST_BUILD_DIR/tools/ketama/ketama && "
                "{ ln \"$tool\" . || cp \"$tool\" .; }",
                folder, folder);
    return tree_path(test_format("%s/ketama", folder));
}

const char *tree_plant_library(const char *folder)
{
    test_expect(0,
                "mkdir -p '%s' && "
                "ln -s \"$(pkg-config --variable=libdir libmemcached)/libmemcached.so.11\" '%s'",
                folder, folder);
    return tree_path(test_format("%s/libmemcached.so.11", folder));
}

const char *tree_enter(void)
{
    tree_plant_tool("tools/ketama");
    setenv("PATH", test_format("%s:%s", tree_path("tools/ketama"), getenv("PATH")), 1);
    unsetenv("LD_PRELOAD");
    /* A sanitized tool would refuse to start behind a preloaded library. */
    setenv("ASAN_OPTIONS", "verify_asan_link_order=0", 1);
    return tree_plant_library("lib/stand-in");
}
