#include "daemon/systemd.h"

#include "base/diag.h"
#include "daemon/address.h"
#include "daemon/log.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* Returns 0 or an errno value. */
static int send_datagram(const char *name, const char *state)
{
    cli_address manager;
    if (name[0] != '/' && name[0] != '@')
        return EAFNOSUPPORT;
    if (!cli_address_of_path(&manager, name))
        return ENAMETOOLONG;
    if (name[0] == '@')
        manager.as.local.sun_path[0] = '\0';

    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (sender < 0)
        return errno;
    ssize_t sent =
        sendto(sender, state, strlen(state), MSG_NOSIGNAL, &manager.as.any, manager.size);
    int error = sent < 0 ? errno : 0;
    close(sender);
    return error;
}

void cli_notify(const char *state)
{
    const char *name = getenv("NOTIFY_SOCKET");
    int error = name != NULL && name[0] != '\0' ? send_datagram(name, state) : 0;
    if (error != 0)
        cli_log(CLI_WARNING,
                "cannot send %s to NOTIFY_SOCKET %s: %s; carrying on without telling systemd",
                state, name, kt_errno_text(error));
}
