/* printf() into new memory, for the caller to free. */
#ifndef CLI_LIVE_FORMAT_H
#define CLI_LIVE_FORMAT_H

#include "base/common.h"

#include <stdarg.h>

char *cli_format(const char *format, ...) KT_PRINTF(1);
char *cli_vformat(const char *format, va_list args) __attribute__((format(printf, 1, 0)));

#endif
