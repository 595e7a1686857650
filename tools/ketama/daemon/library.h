/* A library that is loaded when it is first needed, so that other commands start without it. */
#ifndef CLI_DAEMON_LIBRARY_H
#define CLI_DAEMON_LIBRARY_H

#include "base/common.h"

typedef struct cli_symbol {
    const char *name;
    void *pointer; /* the function pointer to fill in */
} cli_symbol;

/* The library stays loaded. `purpose` completes "cannot ...". Reports why not and returns false. */
bool cli_load_library(const char *file, const cli_symbol *symbols, size_t count,
                      const char *purpose);

#endif
