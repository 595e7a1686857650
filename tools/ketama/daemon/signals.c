#include "daemon/signals.h"

#include "base/diag.h"
#include "cli/output.h"

#include <errno.h>
#include <signal.h>
#include <sys/signalfd.h>

int cli_take_signals(cli_signals wanted)
{
    sigset_t taken;
    sigemptyset(&taken);
    sigaddset(&taken, SIGTERM);
    sigaddset(&taken, SIGINT);
    if (wanted == CLI_STOP_AND_RELOAD_SIGNALS)
        sigaddset(&taken, SIGHUP);

    /* Blocked rather than ignored, since a child that clears its mask then inherits nothing. */
    sigset_t blocked = taken;
    sigaddset(&blocked, SIGHUP);
    sigaddset(&blocked, SIGPIPE);
    sigaddset(&blocked, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);

    int descriptor = signalfd(-1, &taken, SFD_NONBLOCK | SFD_CLOEXEC);
    if (descriptor < 0)
        cli_fail(CLI_BAD_INPUT, "cannot wait for signals: %s", kt_errno_text(errno));
    return descriptor;
}
