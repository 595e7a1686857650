/* Prints where an attached handle would send each key on standard input, and connects to nothing.
 * Needs the package ketama-client. */
#include <ketama/memcached.h>

#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    memcached_st *handle = memcached_create(NULL);
    ketama_memcached *attached = NULL;
    ketama_diag diag = {.message = "usage: attach POOL_FILE"};
    if (argc != 2 || ketama_memcached_attach(&attached, handle, argv[1], &diag) != KETAMA_OK) {
        fprintf(stderr, "%s\n", diag.message);
        return 2;
    }
    char key[BUFSIZ];
    while (fgets(key, sizeof key, stdin) != NULL) {
        if (ketama_memcached_refresh(attached, &diag) != KETAMA_OK)
            fprintf(stderr, "%s\n", diag.message);
        key[strcspn(key, "\n")] = '\0';
        const memcached_instance_st *owner =
            memcached_server_by_key(handle, key, strlen(key), NULL);
        printf("%s\t%s:%u\n", key, memcached_server_name(owner), memcached_server_port(owner));
    }
    ketama_memcached_detach(attached);
    memcached_free(handle);
    return 0;
}
