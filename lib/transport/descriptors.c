#include "transport/descriptors.h"

#include "base/stdio_hold.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

/* We may keep this part of the limit, whatever the program uses. */
enum { OWN_SHARE = 16 };

/* Looking up a name and finding libmemcached's socket each take one for a moment. */
enum { WORKING_ROOM = 2 };

static atomic_int connections;
static atomic_uint rechecks;

void kt_count_connections(int change)
{
    atomic_fetch_add(&connections, change);
}

int kt_lowest_free_descriptor(void)
{
    int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (descriptor >= 0)
        close(descriptor);
    return descriptor;
}

static rlim_t descriptor_limit(void)
{
    struct rlimit limits;
    return getrlimit(RLIMIT_NOFILE, &limits) == 0 ? limits.rlim_cur : RLIM_INFINITY;
}

static bool is_ample(rlim_t used, rlim_t limit)
{
    return used < limit - limit / 4 || (rlim_t)atomic_load(&connections) < limit / OWN_SHARE;
}

bool kt_may_keep_socket(int socket)
{
    return socket < 0 || is_ample((rlim_t)socket, descriptor_limit());
}

/* A new descriptor takes the lowest free number, so that number tells how many are in use. */
kt_supply kt_descriptor_supply(size_t promised, size_t in_use)
{
    kt_hold_stdio();
    int lowest_free = kt_lowest_free_descriptor();
    kt_release_stdio();

    rlim_t limit = descriptor_limit();
    rlim_t used = (rlim_t)lowest_free + promised;
    if (lowest_free < 0 || used + promised + WORKING_ROOM >= limit)
        return KT_EXHAUSTED;
    if (is_ample(used, limit))
        return KT_AMPLE;
    return used < limit - limit / 8 || in_use < limit / OWN_SHARE ? KT_SCARCE : KT_EXHAUSTED;
}

/* Not fstat(), which ThreadSanitizer takes for a use of what another thread has opened there. */
uint64_t kt_socket_id(int descriptor)
{
    struct stat facts;
    bool is_open = fstatat(descriptor, "", &facts, AT_EMPTY_PATH) == 0;
    return is_open && S_ISSOCK(facts.st_mode) ? facts.st_ino : 0;
}

void kt_recheck_sockets(void)
{
    atomic_fetch_add(&rechecks, 1);
}

unsigned kt_socket_rechecks(void)
{
    return atomic_load(&rechecks);
}
