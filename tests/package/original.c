/* A program for the original API, valid as C89 and as C++. It uses every call and every field, and
 * prints the owner of each key on standard input. */
#include <ketama.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int is_sound(ketama_continuum ring)
{
    mcs *points = (mcs *)ring->array;
    mcs *last = &points[ring->numpoints - 1];
    compfn compare = (compfn)ketama_compare;
    serverinfo server;
    server.memory = MC_SHMSIZE;
    return sizeof server.addr == sizeof last->ip && server.memory > 0 &&
           *(time_t *)ring->modtime > 0 && points->point < last->point &&
           bsearch(last, points, (size_t)ring->numpoints, sizeof *points, compare) == last;
}

static int hashes_agree(char *key)
{
    unsigned char digest[16];
    ketama_md5_digest(key, digest);
    return ketama_hashi(key) >> 24 == digest[3];
}

int main(int argc, char **argv)
{
    mcs *(*get_server)(char *, ketama_continuum) = ketama_get_server;
    ketama_continuum ring;
    char key[BUFSIZ];
    if (argc < 2 || !ketama_roll(&ring, argv[1]) || !is_sound(ring)) {
        fprintf(stderr, "%s\n", ketama_error());
        return 2;
    }
    if (argc > 2)
        ketama_print_continuum(ring);
    while (fgets(key, sizeof key, stdin) != NULL && hashes_agree(key)) {
        key[strcspn(key, "\n")] = '\0';
        printf("%s\t%s\n", key, get_server(key, ring)->ip);
    }
    ketama_smoke(ring);
    return 0;
}
