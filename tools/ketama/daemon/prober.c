#include "daemon/prober.h"

#include "daemon/log.h"

static void log_health(const char *address, const char *failure)
{
    if (failure != NULL)
        cli_log(CLI_WARNING,
                "%s is down: %s; retrying in the background, and sending it no requests until it "
                "answers",
                address, failure);
    else
        cli_log(CLI_INFO, "%s is up again", address);
}

static void log_distrust(const char *address, bool is_distrusted)
{
    if (is_distrusted)
        cli_log(CLI_WARNING,
                "%s is distrusted: its hints have overflowed or are damaged, so other hosts may "
                "read stale values from it. Once it is up, run `ketama sweep --apply`",
                address);
    else
        cli_log(CLI_INFO, "%s is trusted again", address);
}

void cli_log_store_error(const char *folder, const char *reason)
{
    cli_log(CLI_ERROR,
            "cannot share hints in %s: %s; fix that folder, or set hint-dir in the pool file. "
            "Until then, other processes may read stale values after an outage",
            folder, reason);
}

kt_prober cli_prober_of(ketama_async *async)
{
    return (kt_prober){.async = async,
                       .on_change = log_health,
                       .on_distrust = log_distrust,
                       .on_store_error = cli_log_store_error};
}
