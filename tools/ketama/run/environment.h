/* The variables that put a program on the stand-in. */
#ifndef CLI_RUN_ENVIRONMENT_H
#define CLI_RUN_ENVIRONMENT_H

#include "base/common.h"

#define RUN_PRELOAD "LD_PRELOAD"
#define RUN_ALL "KETAMA_ALL"

typedef struct run_variable {
    const char *name;
    char *value;
} run_variable;

/* Starts zeroed. */
typedef struct run_environment {
    run_variable variables[2];
    size_t count;
} run_environment;

/* Preloads `library` after the entries of `inherited`, which may be NULL. */
void run_add_library(run_environment *environment, const char *library, const char *inherited);

/* Routes every handle by the file, and shows its warnings. Reports a bad file and returns false. */
bool run_add_pool_file(run_environment *environment, const char *path);

void run_environment_clear(run_environment *environment);

#endif
