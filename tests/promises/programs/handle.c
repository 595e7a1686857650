/* An attached libmemcached handle, which must store keys where the client looks for them.
 * Usage: handle POOL_FILE, which lists empty servers. */
#include "transcript.h"

#include <ketama/client.h>
#include <ketama/memcached.h>

#include <string.h>

static void store_and_find(memcached_st *handle, ketama_client *client, const char *key)
{
    size_t length = strlen(key);
    SHOW(ketama_memcached_refresh(ketama_memcached_of(handle), NULL));
    INSIST(memcached_set(handle, key, length, key, length, 0, 7) == MEMCACHED_SUCCESS);
    SHOW(memcached_server_port(memcached_server_by_key(handle, key, length, NULL)));

    ketama_item item;
    INSIST(ketama_client_get(client, key, length, &item, NULL) == KETAMA_OK);
    SHOW_TEXT(item.value);
    SHOW(item.flags);
    ketama_item_clear(&item);
}

int main(int argc, char **argv)
{
    ketama_client *client = NULL;
    ketama_memcached *attached = NULL;
    ketama_memcached *again = NULL;
    memcached_st *handle = memcached_create(NULL);
    INSIST(argc == 2 && ketama_client_open(&client, argv[1], NULL, NULL) == KETAMA_OK);
    SHOW(ketama_memcached_attach(&attached, handle, "missing.conf", NULL));
    INSIST(ketama_memcached_attach(&attached, handle, argv[1], NULL) == KETAMA_OK);
    SHOW(ketama_memcached_attach(&again, handle, argv[1], NULL));
    SHOW(ketama_memcached_of(handle) == attached);

    memcached_st *clone = memcached_clone(NULL, handle);
    for (int i = 0; i < 40; i++) {
        char key[sizeof "user:" + 10];
        snprintf(key, sizeof key, "user:%d", i);
        store_and_find(i % 2 == 0 ? handle : clone, client, key);
    }
    ketama_memcached_detach(attached);
    SHOW(ketama_memcached_of(handle) == NULL);
    SHOW(memcached_server_count(handle));
    memcached_free(clone);
    memcached_free(handle);
    ketama_client_close(client);
    return 0;
}
