/* The original libketama API, for programs and bindings that were written for it. New programs
 * want <ketama/pool.h>.
 *
 * Every call is safe in threads and after fork(). No call writes to a string that it is given: they
 * are `char *` so that old prototypes and function pointers still match. This header is C89. */
#ifndef KETAMA_H
#define KETAMA_H

#include <time.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/* Limits nothing: no shared memory is used. */
#define MC_SHMSIZE 524288

/* What ketama_compare() is cast to for qsort(). */
typedef int (*compfn)(const void *, const void *);

/* A point on the ring, and its server's address as the file writes it. */
typedef struct {
    unsigned int point;
    char ip[22];
} mcs;

/* No call takes or gives one. */
typedef struct {
    char addr[22];
    unsigned long memory;
} serverinfo;

/* Read it, but leave it as it is: handles share their points. */
typedef struct {
    int numpoints;
    void *modtime; /* to a time_t: when the file was last modified */
    void *array;   /* of numpoints mcs, ascending */
} continuum;

typedef continuum *ketama_continuum;

/* Gives a handle on the ring that the file at `path` describes now, for the caller to smoke. An
 * unchanged file costs one stat(). Returns 1, or else 0 with *handle untouched and the reason in
 * ketama_error(). */
int ketama_roll(ketama_continuum *handle, char *path);

/* Frees this handle alone. NULL is harmless. */
void ketama_smoke(ketama_continuum handle);

/* The point that `key` takes, valid until the handle is smoked. NULL only for a NULL argument. */
mcs *ketama_get_server(char *key, ketama_continuum handle);

/* Prints the number of points and then each of them, on standard output. */
void ketama_print_continuum(ketama_continuum handle);

/* -1, 0 or 1, as the point of `a` is below, at or above that of `b`. */
int ketama_compare(mcs *a, mcs *b);

/* The first four bytes of the key's MD5, little-endian, whatever any file's dialect. */
unsigned int ketama_hashi(char *key);

void ketama_md5_digest(char *key, unsigned char digest[16]);

/* Why this thread's last ketama_roll() failed; empty if it did not. Never NULL. */
char *ketama_error(void);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
