#include "etcd/name.h"

#include <ctype.h>
#include <string.h>

bool cli_etcd_is_name(const char *name)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) ||
           (length > 0 && name[length] != '\0' && strchr("._-:@", name[length]) != NULL))
        length++;
    return length > 0 && length <= CLI_ETCD_NAME_LIMIT && name[length] == '\0';
}
