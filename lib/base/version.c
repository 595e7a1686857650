#include <ketama/version.h>

const char *ketama_version(void)
{
    return KETAMA_VERSION_STRING;
}
