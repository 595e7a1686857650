#include "etcd/keys.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool cli_etcd_is_name(const char *name)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) ||
           (length > 0 && name[length] != '\0' && strchr("._-:@", name[length]) != NULL))
        length++;
    return length > 0 && length <= CLI_ETCD_NAME_LIMIT && name[length] == '\0';
}

const char *cli_etcd_spell_key(char *room, const cli_etcd *etcd, const char *format, ...)
{
    int length = snprintf(room, CLI_ETCD_KEY_SIZE, "/ketama/v1/%s/", cli_etcd_pool(etcd));
    va_list args;
    va_start(args, format);
    vsnprintf(room + length, (size_t)(CLI_ETCD_KEY_SIZE - length), format, args);
    va_end(args);
    return room;
}
