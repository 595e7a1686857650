/* Prints where libmemcached would send each key on standard input, and connects to nothing. It
 * knows nothing of ketama, so only the stand-in can make sense of a pool file as its server. */
#include <libmemcached/memcached.h>

#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    memcached_st *handle = memcached_create(NULL);
    if (argc != 2 || memcached_server_add(handle, argv[1], 0) != MEMCACHED_SUCCESS) {
        fputs("usage: unchanged SERVER\n", stderr);
        return 2;
    }
    char key[BUFSIZ];
    while (fgets(key, sizeof key, stdin) != NULL) {
        key[strcspn(key, "\n")] = '\0';
        const memcached_instance_st *owner =
            memcached_server_by_key(handle, key, strlen(key), NULL);
        if (owner != NULL)
            printf("%s\t%s:%u\n", key, memcached_server_name(owner), memcached_server_port(owner));
    }
    memcached_free(handle);
    return 0;
}
