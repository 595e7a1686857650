/* Finding the stand-in library that belongs to this copy of the tool. */
#ifndef CLI_RUN_LIBRARY_H
#define CLI_RUN_LIBRARY_H

#define RUN_LIBRARY_NAME "libmemcached.so.11"

/* Its absolute path, fit for LD_PRELOAD, which the caller frees. Reports a failure and returns
 * NULL. */
char *run_find_library(void);

#endif
