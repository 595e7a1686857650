#include "release.h"

#include "process.h"

#include <dlfcn.h>
#include <string.h>

const bench_release bench_working_tree = {.open = ketama_client_open,
                                          .close = ketama_client_close,
                                          .get = ketama_client_get,
                                          .set = ketama_client_set,
                                          .get_many = ketama_client_get_many,
                                          .set_many = ketama_client_set_many,
                                          .item_clear = ketama_item_clear};

/* ISO C has no cast from dlsym()'s result to a function. */
static void find(void *library, const char *name, void *function)
{
    void *symbol = dlsym(library, name);
    bench_require(symbol != NULL, "that release has no %s", name);
    memcpy(function, &symbol, sizeof symbol);
}

bench_release bench_load_release(const char *revision)
{
    const char *path = bench_path("release.so");
    bench_run((const char *[]){bench_source("tools/bench/build-release"), revision, path, NULL},
              NULL, NULL);
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    bench_require(library != NULL, "%s", dlerror());
    bench_release release;
    find(library, "ketama_client_open", &release.open);
    find(library, "ketama_client_close", &release.close);
    find(library, "ketama_client_get", &release.get);
    find(library, "ketama_client_set", &release.set);
    find(library, "ketama_client_get_many", &release.get_many);
    find(library, "ketama_client_set_many", &release.set_many);
    find(library, "ketama_item_clear", &release.item_clear);
    return release;
}
