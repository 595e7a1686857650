#include "base/stdio_hold.h"

#include "base/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* A plug is the root folder. It is there in any chroot, and unlike /dev/null it still fails when it
 * is opened again as /dev/stdin. */
#ifdef O_PATH
#define PLUG_MODE O_PATH
#else
#define PLUG_MODE O_RDONLY
#endif

enum { STANDARD_COUNT = STDERR_FILENO + 1 };

typedef struct plug {
    bool in_place;
    dev_t device;
    ino_t inode;
} plug;

/* Both under the lock of `plugs`. */
static plug plugs[STANDARD_COUNT];
static size_t holds;

static _Thread_local size_t own_holds;

static void plug_lowest_free(void)
{
    int descriptor = open("/", PLUG_MODE | O_CLOEXEC);
    struct stat facts;
    if (descriptor < 0)
        return;
    if (descriptor < STANDARD_COUNT && fstat(descriptor, &facts) == 0)
        plugs[descriptor] = (plug){true, facts.st_dev, facts.st_ino};
    else
        close(descriptor);
}

/* The program may have put a file of its own there since, with dup2(). */
static bool is_still_plugged(int descriptor)
{
    const plug *ours = &plugs[descriptor];
    struct stat facts;
    return ours->in_place && fstat(descriptor, &facts) == 0 && facts.st_dev == ours->device &&
           facts.st_ino == ours->inode;
}

static void unplug_if_unheld(void)
{
    for (int descriptor = 0; descriptor < STANDARD_COUNT && holds == 0; descriptor++) {
        if (is_still_plugged(descriptor))
            close(descriptor);
        plugs[descriptor].in_place = false;
    }
}

/* The other threads do not exist here, and will never let go. */
static void start_child(void)
{
    holds = own_holds;
    unplug_if_unheld();
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, start_child);
}

static void add_hold(void)
{
    own_holds++;
    holds++;
    for (int descriptor = 0; descriptor < STANDARD_COUNT; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0)
            plug_lowest_free();
    }
}

static void drop_hold(void)
{
    own_holds--;
    holds--;
    unplug_if_unheld();
}

/* A thread that was cancelled in open() or close() would keep the lock for ever. */
static void run_locked(void (*change)(void))
{
    int error = errno;
    int cancellation = kt_hold_cancellation();
    kt_lock(plugs);
    change();
    kt_unlock(plugs);
    kt_allow_cancellation(cancellation);
    errno = error;
}

void kt_hold_stdio(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    run_locked(add_hold);
}

void kt_release_stdio(void)
{
    run_locked(drop_hold);
}
