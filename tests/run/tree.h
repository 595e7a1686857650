/* Copies of the tool, each in a tree of folders with a library for it to find. That is the real
 * libmemcached, so these tests also run in the builds that have no stand-in. */
#ifndef TEST_RUN_TREE_H
#define TEST_RUN_TREE_H

#include "support/command.h"
#include "support/files.h"

/* The path of `name` in the scratch folder, from the root. */
const char *tree_path(const char *name);

/* Each puts its file in that folder of the scratch folder, and gives its path from the root. */
const char *tree_plant_tool(const char *folder);
const char *tree_plant_library(const char *folder);

/* Plants both as in a build, puts that tool first on the PATH, and gives the library's path. */
const char *tree_enter(void);

#endif
