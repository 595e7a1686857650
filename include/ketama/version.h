/* Which release of ketama a program was built against, and which one it runs on. */
#ifndef KETAMA_VERSION_H
#define KETAMA_VERSION_H

#include <ketama/status.h>

/* The release that these headers belong to. */
#define KETAMA_VERSION_STRING "1.1.0"
#define KETAMA_VERSION_MAJOR 1
#define KETAMA_VERSION_MINOR 1
#define KETAMA_VERSION_PATCH 0

/* A later release has a greater number:  #if KETAMA_VERSION_NUMBER >= KETAMA_VERSION_OF(1, 1, 0) */
#define KETAMA_VERSION_OF(major, minor, patch) (1000000 * (major) + 1000 * (minor) + (patch))
#define KETAMA_VERSION_NUMBER \
    KETAMA_VERSION_OF(KETAMA_VERSION_MAJOR, KETAMA_VERSION_MINOR, KETAMA_VERSION_PATCH)

#ifdef __cplusplus
extern "C" {
#endif

/* The release of the libraries that the program has loaded, such as "1.1.0". After an upgrade it is
 * later than KETAMA_VERSION_STRING. The string is static, and never NULL. */
KETAMA_API const char *ketama_version(void);

#ifdef __cplusplus
}
#endif

#endif
