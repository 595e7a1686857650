/* Prints the owner of each key on standard input. Needs the package ketama. */
#include <ketama/pool.h>

#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    ketama_pool *pool = NULL;
    ketama_diag diag = {.message = "usage: route POOL_FILE"};
    if (argc != 2 || ketama_pool_load(&pool, argv[1], &diag) != KETAMA_OK) {
        fprintf(stderr, "%s\n", diag.message);
        return 2;
    }
    char key[BUFSIZ];
    while (fgets(key, sizeof key, stdin) != NULL) {
        key[strcspn(key, "\n")] = '\0';
        uint32_t owner = ketama_pool_locate(pool, key, strlen(key));
        printf("%s\t%s\n", key, ketama_pool_address(pool, owner));
    }
    ketama_pool_release(pool);
    return 0;
}
