/* Reading a pool file's bytes, and telling one version of it from the next. */
#ifndef KT_CONFIG_FILE_H
#define KT_CONFIG_FILE_H

#include "base/buffer.h"
#include "base/clock.h"

enum { KT_FILE_LIMIT = 16 << 20 };

/* What stat() says of a file, symlinks followed. All zero if there is none. */
typedef struct kt_stamp {
    uint64_t device;
    uint64_t inode;
    int64_t size;
    kt_time modified;
    kt_time changed;
    uint64_t type; /* the S_IFMT bits of its mode */
} kt_stamp;

KT_SHARED kt_stamp kt_stamp_of(const char *path);

static inline bool kt_stamp_equal(const kt_stamp *a, const kt_stamp *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* True for a pipe, a device or a socket, where a read may wait for ever and cannot be repeated. */
bool kt_stamp_is_special(const kt_stamp *stamp);

/* True while the file is so young that another write could leave the same stamp. */
bool kt_stamp_is_fresh(const kt_stamp *stamp);

/* Reads up to KT_FILE_LIMIT bytes into the zeroed `contents`, which the caller clears either way.
 * `stamp`, unless NULL, describes the file as it was before the read. */
ketama_status kt_file_read(const char *path, kt_buffer *contents, kt_stamp *stamp,
                           ketama_diag *diag);

/* The same, but a pipe, a device or a socket is an error, so that it never waits for a writer.
 * `stamp` must not be NULL. */
ketama_status kt_file_read_regular(const char *path, kt_buffer *contents, kt_stamp *stamp,
                                   ketama_diag *diag);

/* `path` as seen from the folder of the file `from`, symlinks unresolved. NULL for `from` is the
 * working directory. The caller frees the result, which is NULL without memory. */
KT_SHARED char *kt_path_beside(const char *from, const char *path);

/* The last part of a path. */
static inline const char *kt_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

/* `path` from the root, so that it outlasts chdir(). The caller frees it; NULL without memory. */
KT_SHARED char *kt_path_absolute(const char *path);

#endif
