#include "etcd/result.h"

#include <stdlib.h>

void cli_etcd_result_clear(cli_etcd_result *result)
{
    for (size_t i = 0; i < result->count; i++)
        free(result->items[i].key);
    free(result->items);
    *result = (cli_etcd_result){0};
}

const cli_etcd_item *cli_etcd_find(const cli_etcd_result *result, const char *key)
{
    for (size_t i = 0; i < result->count; i++) {
        if (strcmp(result->items[i].key, key) == 0)
            return &result->items[i];
    }
    return NULL;
}
