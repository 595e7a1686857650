/* Writing a file that running clients may be watching. */
#ifndef CLI_POOLFILE_SAVE_H
#define CLI_POOLFILE_SAVE_H

#include "cli/command.h"
#include "config/file.h"

/* The file appears whole or not at all. One that is replaced keeps its mode and its symlinks.
 * Reports a failure. */
cli_exit cli_save_file(const char *path, kt_span text, bool may_replace);

/* For a look at a file that may be replaced. It reports nothing, and never waits on a pipe. Clear
 * the zeroed `contents` either way. */
bool cli_read_regular_file(const char *path, kt_buffer *contents);

/* True if it is a regular file with just those bytes. It reports nothing. */
bool cli_file_equals(const char *path, kt_span text);

#endif
