/* In place of http.c, in a build without libmicrohttpd. */
#include "cli/output.h"
#include "daemon/http.h"

cli_http *cli_http_start(int listener, const cli_page *pages, size_t count, void *context)
{
    (void)listener;
    (void)pages;
    (void)count;
    (void)context;
    cli_fail(CLI_BAD_INPUT,
             "cannot serve --metrics: this ketama was built without libmicrohttpd; install "
             "libmicrohttpd's development package, then configure and build again");
    return NULL;
}

void cli_http_stop(cli_http *http)
{
    (void)http;
}
