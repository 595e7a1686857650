#include "live/options.h"

#include "base/span.h"

/* The default outlasts a PHP session's 24 minutes. */
enum { IDLE_LIMIT = 3600 };

enum { RATE_LIMIT = 1000000000 };

bool cli_take_live_options(const cli_call *call, cli_live_options *options)
{
    *options = (cli_live_options){.skipped = cli_value(call, "skip"),
                                  .idle_limit = IDLE_LIMIT,
                                  .force = cli_flag(call, "force")};
    return cli_number(call, "rate", 1, RATE_LIMIT, &options->rate) &&
           cli_number(call, "idle", 0, UINT32_MAX, &options->idle_limit);
}

bool cli_is_listed(const char *address, const char *list)
{
    return list != NULL && kt_span_is_among(kt_span_of(address), list);
}
