/* A few read-only pages over HTTP, served on a thread of their own. */
#ifndef CLI_DAEMON_HTTP_H
#define CLI_DAEMON_HTTP_H

#include "base/buffer.h"

typedef struct cli_http cli_http;

typedef struct cli_page {
    const char *path;
    const char *content_type;
    /* Writes the page, and returns its HTTP status. */
    unsigned (*write)(void *context, kt_buffer *body);
} cli_page;

/* Serves on `listener`, which stays the caller's. `pages` must last. Reports why not and returns
 * NULL. */
cli_http *cli_http_start(int listener, const cli_page *pages, size_t count, void *context);

/* No page is being written once it returns. NULL is harmless. */
void cli_http_stop(cli_http *http);

#endif
