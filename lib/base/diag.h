/* Filling in a ketama_diag. Each macro's value is the status, so that a failure is one line. */
#ifndef KT_BASE_DIAG_H
#define KT_BASE_DIAG_H

#include "base/common.h"

/* Writes "PLACE:LINE: message", less whichever of `place` and `line` is NULL or 0. Control
 * characters become '?', and passwords are hidden, since the text may come from a file or a server.
 */
KT_SHARED void kt_diag_write(ketama_diag *diag, const char *place, unsigned line,
                             const char *format, ...) KT_PRINTF(4);

/* Writes "SERVER: message" and fills in the `server` field. */
KT_SHARED void kt_diag_blame(ketama_diag *diag, const char *server, const char *format, ...)
    KT_PRINTF(3);

#define kt_fail(diag, status, ...) \
    (kt_diag_write(diag, NULL, 0, __VA_ARGS__), (ketama_status)(status))
#define kt_fail_server(diag, status, server, ...) \
    (kt_diag_blame(diag, server, __VA_ARGS__), (ketama_status)(status))
#define kt_fail_line(diag, path, line, ...) \
    (kt_diag_write(diag, path, line, __VA_ARGS__), (ketama_status)KETAMA_BAD_CONFIG)
#define kt_fail_memory(diag) kt_fail(diag, KETAMA_NO_MEMORY, "out of memory")

/* The text for an errno value. Unlike strerror() it is safe in threads; it lasts for the block. */
#define kt_errno_text(number) kt_describe_errno(number, (char[KT_ERRNO_TEXT_SIZE]){0})
enum { KT_ERRNO_TEXT_SIZE = 96 };
KT_SHARED const char *kt_describe_errno(int number, char *room);

/* Copies the caller's options, which start with their size, over the zeroed `into`. Fields that
 * an older caller lacks stay zero; fields from a newer caller must be zero. */
KT_SHARED ketama_status kt_take_options(void *into, size_t size, const void *given,
                                        ketama_diag *diag);

#endif
