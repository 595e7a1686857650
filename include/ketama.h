/* The original libketama API, for programs and bindings that were written for it. New programs
 * should use <ketama/pool.h>.
 *
 * Every call is thread-safe, and works after fork(). No call writes to a string that you pass. The
 * parameters are `char *` only so that old prototypes and function pointers still match. This
 * header is C89. */
#ifndef KETAMA_H
#define KETAMA_H

#include <time.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/* Kept so that old programs compile. The library uses no shared memory, so this limits nothing. */
#define MC_SHMSIZE 524288

/* Cast ketama_compare() to this type to pass it to qsort(). */
typedef int (*compfn)(const void *, const void *);

/* A point on the ring, and its server's address as it is written in the file. */
typedef struct {
    unsigned int point;
    char ip[22];
} mcs;

/* Kept so that old programs compile. No call uses it. */
typedef struct {
    char addr[22];
    unsigned long memory;
} serverinfo;

/* The ring. You may read it, but do not change it: several handles can share the same points. */
typedef struct {
    int numpoints;
    void *modtime; /* points to a time_t: when the file was last modified */
    void *array;   /* points to numpoints mcs, in ascending order */
} continuum;

typedef continuum *ketama_continuum;

/* Sets *handle to the ring that the file at `path` describes now. Free it with ketama_smoke(). If
 * the file has not changed since the last call, this costs one stat().
 *
 * Returns 1 on success. On failure it returns 0 and leaves *handle unchanged, and ketama_error()
 * gives the reason. */
int ketama_roll(ketama_continuum *handle, char *path);

/* Frees this handle. Other handles stay valid. Does nothing if `handle` is NULL. */
void ketama_smoke(ketama_continuum handle);

/* Returns the point on the ring that `key` belongs to. It is valid until the handle is freed.
 * Returns NULL only if an argument is NULL. */
mcs *ketama_get_server(char *key, ketama_continuum handle);

/* Prints the number of points, and then each point, on standard output. */
void ketama_print_continuum(ketama_continuum handle);

/* Returns -1, 0 or 1 if the point of `a` is less than, equal to or greater than the point of
 * `b`. */
int ketama_compare(mcs *a, mcs *b);

/* Returns the first four bytes of the key's MD5 as a little-endian number. No dialect changes
 * this. */
unsigned int ketama_hashi(char *key);

/* Writes the key's MD5 to `digest`. */
void ketama_md5_digest(char *key, unsigned char digest[16]);

/* Returns the reason that this thread's last ketama_roll() failed, or "" if it succeeded. Never
 * returns NULL. */
char *ketama_error(void);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
