#include "live/format.h"

#include "cli/output.h"

char *cli_vformat(const char *format, va_list args)
{
    char *text = NULL;
    return cli_need(vasprintf(&text, format, args) >= 0 ? text : NULL);
}

char *cli_format(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = cli_vformat(format, args);
    va_end(args);
    return text;
}
