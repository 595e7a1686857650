#include "fleet/identity.h"

#include "base/buffer.h"
#include "cli/output.h"
#include "client/announcer.h"

#include <pwd.h>
#include <unistd.h>

char *cli_user_at_host(void)
{
    const struct passwd *user = getpwuid(getuid());
    const char *host = kt_host_name((char[KT_HOST_SIZE]){0});
    kt_buffer text = {0};
    if (user != NULL)
        kt_buffer_printf(&text, "%s@%s", user->pw_name, host);
    else
        kt_buffer_printf(&text, "%u@%s", (unsigned)getuid(), host);
    return cli_need(text.data);
}
