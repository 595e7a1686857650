/* Files under one folder, reached by names that cannot lead out of it. A folder is a descriptor.
 * A call that fails leaves the cause in errno. */
#ifndef CLI_FLEET_FOLDER_H
#define CLI_FLEET_FOLDER_H

#include "config/file.h"

/* True for a relative path with no empty part, and none that starts with a dot. The calls below
 * take no other. */
bool cli_is_inner_name(const char *name);

/* Opens the folder of the file `path`. -1 on failure. */
int cli_folder_of(const char *path);

/* Opens the folder that holds `name`, and follows no symlink on the way. With `creates`, it makes
 * those that are missing, for all to read. -1 on failure. */
int cli_folder_holding(int folder, const char *name, bool creates);

/* Reads a regular file, and follows no symlink. Clear the zeroed `contents` either way. */
bool cli_folder_read(int folder, const char *name, kt_buffer *contents);

/* Writes a new file, private to us, in the place of any other. Returns its descriptor, or -1. */
int cli_folder_write(int folder, const char *name, kt_span contents);

/* Removes the folder at `path` and all that is in it, as far as it can. */
void cli_folder_remove(const char *path);

#endif
