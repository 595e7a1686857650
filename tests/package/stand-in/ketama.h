/* The binary interface that old programs were built against, stated apart from the installed header
 * so that a change to that one cannot hide a break. */
#ifndef STAND_IN_KETAMA_H
#define STAND_IN_KETAMA_H

#include <time.h>

#define MC_SHMSIZE (512 * 1024)

typedef int (*compfn)(const void *, const void *);

typedef struct {
    unsigned int point;
    char ip[22];
} mcs;

typedef struct {
    char addr[22];
    unsigned long memory;
} serverinfo;

typedef struct {
    int numpoints;
    void *modtime;
    void *array;
} continuum, *ketama_continuum;

int ketama_roll(ketama_continuum *, char *);
void ketama_smoke(ketama_continuum);
mcs *ketama_get_server(char *, ketama_continuum);
void ketama_print_continuum(ketama_continuum);
int ketama_compare(mcs *, mcs *);
unsigned int ketama_hashi(char *);
void ketama_md5_digest(char *, unsigned char[16]);
char *ketama_error(void);

#endif
