#include "fleet/identity.h"

#include "base/buffer.h"
#include "cli/output.h"

#include <limits.h>
#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

char *cli_host_name(void)
{
    const char *chosen = getenv("KETAMA_HOST");
    char name[HOST_NAME_MAX + 1] = "";
    gethostname(name, sizeof name - 1);
    return cli_need(strdup(chosen != NULL && chosen[0] != '\0' ? chosen : name));
}

char *cli_user_at_host(void)
{
    const struct passwd *user = getpwuid(getuid());
    char *host = cli_host_name();
    kt_buffer text = {0};
    if (user != NULL)
        kt_buffer_printf(&text, "%s@%s", user->pw_name, host);
    else
        kt_buffer_printf(&text, "%u@%s", (unsigned)getuid(), host);
    free(host);
    return cli_need(text.data);
}
