#include "daemon/library.h"

#include "cli/output.h"

#include <dlfcn.h>

bool cli_load_library(const char *file, const cli_symbol *symbols, size_t count,
                      const char *purpose)
{
    void *library = dlopen(file, RTLD_NOW | RTLD_LOCAL);
    bool loaded = library != NULL;
    for (size_t i = 0; loaded && i < count; i++) {
        void *function = dlsym(library, symbols[i].name);
        memcpy(symbols[i].pointer, &function, sizeof function);
        loaded = function != NULL;
    }
    if (!loaded)
        cli_fail(CLI_BAD_INPUT,
                 "cannot %s without %s: %s; install the package that has that library", purpose,
                 file, dlerror());
    return loaded;
}
