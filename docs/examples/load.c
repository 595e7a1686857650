/* Reads a key through the cache, and asks the "database" only on a miss. */
#include <ketama/client.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static ketama_status load_user(void *database, const char *key, size_t length, ketama_item *item)
{
    printf("loading %.*s\n", (int)length, key);
    item->length = strlen(database);
    if ((item->value = malloc(item->length + 1)) == NULL)
        return KETAMA_NO_MEMORY;
    memcpy(item->value, database, item->length + 1);
    return KETAMA_OK;
}

int main(void)
{
    char database[] = "Ada";
    ketama_client *client = NULL;
    ketama_item item = {0};
    ketama_diag diag;

    ketama_status status = ketama_client_open(&client, "ketama.conf", NULL, &diag);
    if (status == KETAMA_OK)
        status =
            ketama_client_get_or_load(client, "user:42", 7, 300, load_user, database, &item, &diag);
    puts(status == KETAMA_OK ? item.value : diag.message);

    ketama_item_clear(&item);
    ketama_client_close(client);
    return status != KETAMA_OK;
}
