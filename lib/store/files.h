/* Files in a folder that other processes write too. Each function returns 0 or an errno value. */
#ifndef KT_STORE_FILES_H
#define KT_STORE_FILES_H

#include "base/buffer.h"

#include <sys/stat.h>

/* See kt_hint_dir_open(). */
typedef struct kt_folder {
    int descriptor;
    struct stat facts;
} kt_folder;

typedef struct kt_open_file {
    int descriptor; /* -1 if it is not open */
    struct stat facts;
} kt_open_file;

/* `flags` are those of open(). A link, a pipe or the like is not ours: it counts as missing, and
 * O_CREAT replaces it. The file is made to let in whoever may write the folder. */
int kt_open_in(kt_open_file *file, const kt_folder *folder, const char *name, int flags);
void kt_close_file(kt_open_file *file);

/* Adds up to `length` bytes from `offset` to `bytes`. */
int kt_read_at(const kt_open_file *file, uint64_t offset, size_t length, kt_buffer *bytes);

/* Writes with one call, so that appends never interleave. Under O_APPEND, Linux writes at the end
 * whatever the offset. */
int kt_write_at(const kt_open_file *file, uint64_t offset, kt_span bytes);

/* A write past `ulimit -f` would end the process by a signal. */
bool kt_may_grow_to(uint64_t size);

#endif
