#include "daemon/http.h"

#include "base/diag.h"
#include "base/signals.h"
#include "cli/output.h"
#include "daemon/library.h"

#include <errno.h>
#include <fcntl.h>
#include <microhttpd.h>
#include <signal.h>
#include <stdlib.h>

/* There are more connections than seats, since one that lost its seat takes a moment to close. */
enum { SEATS = 32, CONNECTION_LIMIT = SEATS + 8, IDLE_SECONDS = 10 };

struct cli_http {
    struct MHD_Daemon *daemon;
    const cli_page *pages;
    size_t page_count;
    void *context;
    struct MHD_Connection *seats[SEATS]; /* the oldest first */
    size_t seated;
};

static struct {
    __typeof__(MHD_start_daemon) *start_daemon;
    __typeof__(MHD_stop_daemon) *stop_daemon;
    __typeof__(MHD_get_connection_info) *get_connection_info;
    __typeof__(MHD_create_response_from_buffer) *create_response;
    __typeof__(MHD_add_response_header) *add_header;
    __typeof__(MHD_queue_response) *queue_response;
    __typeof__(MHD_destroy_response) *destroy_response;
} mhd;

static const cli_symbol symbols[] = {
    {"MHD_start_daemon", &mhd.start_daemon},
    {"MHD_stop_daemon", &mhd.stop_daemon},
    {"MHD_get_connection_info", &mhd.get_connection_info},
    {"MHD_create_response_from_buffer", &mhd.create_response},
    {"MHD_add_response_header", &mhd.add_header},
    {"MHD_queue_response", &mhd.queue_response},
    {"MHD_destroy_response", &mhd.destroy_response},
};

static unsigned write_not_found(void *context, kt_buffer *body)
{
    (void)context;
    kt_buffer_printf(body, "no such page\n");
    return MHD_HTTP_NOT_FOUND;
}

static unsigned write_not_allowed(void *context, kt_buffer *body)
{
    (void)context;
    kt_buffer_printf(body, "only GET and HEAD are allowed\n");
    return MHD_HTTP_METHOD_NOT_ALLOWED;
}

static const cli_page not_found = {.content_type = "text/plain", .write = write_not_found};
static const cli_page not_allowed = {.content_type = "text/plain", .write = write_not_allowed};

static const cli_page *page_for(const cli_http *http, const char *method, const char *path)
{
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return &not_allowed;
    for (size_t i = 0; i < http->page_count; i++) {
        if (strcmp(http->pages[i].path, path) == 0)
            return &http->pages[i];
    }
    return &not_found;
}

/* Answers as soon as the headers are in. The library then reads no body, and closes afterwards. */
static enum MHD_Result answer(void *owner, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, /* NOLINT(readability-non-const-parameter) */
                              void **state)
{
    (void)version;
    (void)upload;
    (void)upload_size;
    (void)state;
    const cli_http *http = owner;
    const cli_page *page = page_for(http, method, path);
    kt_buffer body = {0};
    unsigned status = page->write(http->context, &body);
    struct MHD_Response *response =
        body.failed ? NULL : mhd.create_response(body.length, body.data, MHD_RESPMEM_MUST_COPY);
    kt_buffer_clear(&body);
    if (response == NULL)
        return MHD_NO;
    mhd.add_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, page->content_type);
    mhd.add_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    enum MHD_Result queued = mhd.queue_response(connection, status, response);
    mhd.destroy_response(response);
    return queued;
}

static void unseat(cli_http *http, const struct MHD_Connection *leaver)
{
    size_t kept = 0;
    for (size_t i = 0; i < http->seated; i++) {
        if (http->seats[i] != leaver)
            http->seats[kept++] = http->seats[i];
    }
    http->seated = kept;
}

/* A client that drips is never idle, so a timeout alone would let a few of them shut out a health
 * check. When the seats are full, the oldest connection makes way. */
static void track(void *owner, struct MHD_Connection *connection, void **state,
                  enum MHD_ConnectionNotificationCode event)
{
    (void)state;
    cli_http *http = owner;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        unseat(http, connection);
        return;
    }
    if (http->seated == SEATS) {
        struct MHD_Connection *oldest = http->seats[0];
        shutdown(mhd.get_connection_info(oldest, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                 SHUT_RDWR);
        unseat(http, oldest);
    }
    http->seats[http->seated++] = connection;
}

/* The thread starts with every signal blocked, so that they all go to the daemon's own. */
static struct MHD_Daemon *start_thread(cli_http *http, int listener)
{
    sigset_t former = kt_block_signals();
    struct MHD_Daemon *daemon = mhd.start_daemon(
        MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer, http,
        MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTION_LIMIT,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_NOTIFY_CONNECTION, track,
        http, MHD_OPTION_END);
    pthread_sigmask(SIG_SETMASK, &former, NULL);
    return daemon;
}

cli_http *cli_http_start(int listener, const cli_page *pages, size_t count, void *context)
{
    if (!cli_load_library("libmicrohttpd.so.12", symbols, KT_COUNT(symbols), "serve --metrics"))
        return NULL;
    cli_http *http = cli_need(malloc(sizeof *http));
    *http = (cli_http){.pages = pages, .page_count = count, .context = context};
    /* The library closes the descriptor that it is given. */
    int copy = fcntl(listener, F_DUPFD_CLOEXEC, 0);
    http->daemon = copy >= 0 ? start_thread(http, copy) : NULL;
    if (http->daemon != NULL)
        return http;
    cli_fail(CLI_BAD_INPUT, "cannot serve --metrics: %s", kt_errno_text(errno));
    free(http);
    return NULL;
}

void cli_http_stop(cli_http *http)
{
    if (http != NULL)
        mhd.stop_daemon(http->daemon);
    free(http);
}
