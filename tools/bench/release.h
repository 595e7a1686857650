/* The blocking client of the working tree, or of any commit, behind the same calls. */
#ifndef BENCH_RELEASE_H
#define BENCH_RELEASE_H

#include <ketama/client.h>

typedef struct bench_release {
    __typeof__(ketama_client_open) *open;
    __typeof__(ketama_client_close) *close;
    __typeof__(ketama_client_get) *get;
    __typeof__(ketama_client_set) *set;
    __typeof__(ketama_client_get_many) *get_many;
    __typeof__(ketama_client_set_many) *set_many;
    __typeof__(ketama_item_clear) *item_clear;
} bench_release;

extern const bench_release bench_working_tree;

/* Builds that commit from git history, the first time, and loads it into this process. */
bench_release bench_load_release(const char *revision);

#endif
