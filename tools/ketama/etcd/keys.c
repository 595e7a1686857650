#include "etcd/keys.h"

#include <stdarg.h>
#include <stdio.h>

const char *cli_etcd_spell_key(char *room, const cli_etcd *etcd, const char *format, ...)
{
    int length = snprintf(room, CLI_ETCD_KEY_SIZE, "/ketama/v1/%s/", cli_etcd_pool(etcd));
    va_list args;
    va_start(args, format);
    vsnprintf(room + length, (size_t)(CLI_ETCD_KEY_SIZE - length), format, args);
    va_end(args);
    return room;
}
