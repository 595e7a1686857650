/* The original API's ring, hashes and errors. Usage: continuum POOL_FILE */
#include "transcript.h"

#include <ketama.h>

int main(int argc, char **argv)
{
    char missing[] = "missing.conf";
    char key[] = "user:42";
    ketama_continuum ring = NULL;
    SHOW(ketama_roll(&ring, missing));
    SHOW(ketama_error()[0] != '\0');
    INSIST(argc == 2 && ketama_roll(&ring, argv[1]) == 1);
    SHOW_TEXT(ketama_error());
    ketama_print_continuum(ring);

    mcs *points = ring->array;
    for (int i = 0; i < ring->numpoints; i++)
        printf("%u %s %d\n", points[i].point, points[i].ip, ketama_compare(points, &points[i]));
    unsigned char digest[16];
    ketama_md5_digest(key, digest);
    for (size_t i = 0; i < sizeof digest; i++)
        SHOW(digest[i]);
    SHOW(ketama_hashi(key));
    SHOW(ketama_get_server(key, ring)->point);
    ketama_smoke(ring);
    return 0;
}
