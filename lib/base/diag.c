#include "base/diag.h"

#include "base/secret.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { PLACE_LIMIT = 260, OPTIONS_SIZE_LIMIT = 4096 };

static const char *const descriptions[] = {
    [KETAMA_OK] = "success",
    [KETAMA_NOT_FOUND] = "key not found",
    [KETAMA_EXISTS] = "key exists or has changed",
    [KETAMA_TIMEOUT] = "timed out",
    [KETAMA_UNAVAILABLE] = "server unavailable",
    [KETAMA_BAD_KEY] = "invalid key",
    [KETAMA_BAD_CONFIG] = "invalid pool file",
    [KETAMA_BAD_ARGUMENT] = "invalid argument",
    [KETAMA_IO_ERROR] = "cannot read file",
    [KETAMA_NO_MEMORY] = "out of memory",
    [KETAMA_TOO_LARGE] = "value too large",
    [KETAMA_NOT_A_NUMBER] = "value is not a number",
    [KETAMA_SERVER_ERROR] = "server refused the command",
    [KETAMA_PROTOCOL_ERROR] = "invalid reply",
    [KETAMA_DENIED] = "TLS or authentication failed",
    [KETAMA_BUSY] = "too many requests in flight",
};

const char *ketama_strerror(ketama_status status)
{
    return (size_t)status < KT_COUNT(descriptions) ? descriptions[status] : "unknown status";
}

__attribute__((format(printf, 4, 0))) static void
write_message(ketama_diag *diag, const char *place, unsigned line, const char *format, va_list args)
{
    ketama_diag fresh = {.line = line}; /* the arguments may point into `diag` */
    char text[2 * sizeof fresh.message];
    int used = 0;
    if (place != NULL) {
        size_t length = strlen(place);
        const char *cut = length > PLACE_LIMIT ? "..." : "";
        place += length - KT_MIN(length, PLACE_LIMIT);
        used = line > 0 ? snprintf(text, sizeof text, "%s%s:%u: ", cut, place, line)
                        : snprintf(text, sizeof text, "%s%s: ", cut, place);
    } else if (line > 0) {
        used = snprintf(text, sizeof text, "line %u: ", line);
    }
    vsnprintf(text + used, sizeof text - (size_t)used, format, args);
    kt_hide_passwords(kt_span_of(text), fresh.message, sizeof fresh.message);
    for (char *c = fresh.message; *c != '\0'; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
    }
    *diag = fresh;
}

void kt_diag_write(ketama_diag *diag, const char *place, unsigned line, const char *format, ...)
{
    if (diag == NULL)
        return;
    va_list args;
    va_start(args, format);
    write_message(diag, place, line, format, args);
    va_end(args);
}

void kt_diag_blame(ketama_diag *diag, const char *server, const char *format, ...)
{
    if (diag == NULL)
        return;
    va_list args;
    va_start(args, format);
    write_message(diag, server, 0, format, args);
    va_end(args);
    snprintf(diag->server, sizeof diag->server, "%s", server);
}

const char *kt_describe_errno(int number, char *room)
{
#ifdef STRERROR_R_CHAR_P
    return strerror_r(number, room, KT_ERRNO_TEXT_SIZE);
#else
    return strerror_r(number, room, KT_ERRNO_TEXT_SIZE) == 0 ? room : "unknown error";
#endif
}

ketama_status kt_take_options(void *into, size_t size, const void *given, ketama_diag *diag)
{
    memset(into, 0, size);
    if (given == NULL)
        return KETAMA_OK;
    size_t given_size = *(const size_t *)given;
    if (given_size < sizeof given_size || given_size > OPTIONS_SIZE_LIMIT)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "bad options.size %zu: set it to sizeof(options)",
                       given_size);
    for (size_t i = size; i < given_size; i++) {
        if (((const char *)given)[i] != 0)
            return kt_fail(diag, KETAMA_BAD_ARGUMENT,
                           "an option is set that this ketama library does not know; upgrade the "
                           "library, or leave the option zero");
    }
    memcpy(into, given, KT_MIN(size, given_size));
    return KETAMA_OK;
}
