/* Replacing a file whole, one writer at a time. Readers take no lock, and see the old contents or
 * the new. Each function reports its own failure. */
#ifndef CLI_POOLFILE_LOCKED_FILE_H
#define CLI_POOLFILE_LOCKED_FILE_H

#include "config/file.h"

typedef struct cli_locked_file {
    const char *name; /* as it was given */
    char *target;     /* with symlinks followed */
    int descriptor;
    kt_stamp stamp; /* when the lock was taken */
} cli_locked_file;

/* Waits for any other writer, and fails during another process's rollout (claim.h). Read the file
 * only after this; unlock it either way. */
bool cli_file_lock(cli_locked_file *file, const char *path);

/* Puts `contents` in the file's place, durably, with its owner, mode and extended attributes.
 * On failure the file is as it was. Once per lock. */
bool cli_file_replace(const cli_locked_file *file, kt_span contents);

/* Gives the file at `path` the same owner, mode and extended attributes. */
bool cli_file_share_access(const cli_locked_file *file, const char *path);

void cli_file_unlock(cli_locked_file *file);

/* Makes a new file, whole and durably, or not at all. It fails if there is one already. */
bool cli_file_create(const char *path, kt_span contents);

#endif
