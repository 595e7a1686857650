#include "load.h"

#include "base/span.h"

#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 10, EVENT_LIMIT = 64, BLOCK_SIZE = 256 << 10 };

typedef struct flight {
    kt_span unread; /* what is still to come of its reply */
    kt_time sent_at;
} flight;

typedef struct caller {
    int socket;
    size_t sent;
    size_t answered;
    flight flights[LOAD_WINDOW_LIMIT]; /* a ring */
} caller;

struct load {
    const char *address;
    int poller;
    caller *callers;
    size_t caller_count;
    size_t window;
    /* The present run. */
    load_script script;
    size_t count;
    size_t sent;
    size_t answered;
    kt_time *latencies;
};

load *load_open(const bench_server *server, size_t connections, size_t window)
{
    bench_require(window <= LOAD_WINDOW_LIMIT, "a window of %zu is too wide", window);
    load *self = bench_allocate(1, sizeof *self);
    *self = (load){.address = server->address,
                   .poller = epoll_create1(EPOLL_CLOEXEC),
                   .callers = bench_allocate(connections, sizeof(caller)),
                   .caller_count = connections,
                   .window = window};
    for (caller *each = self->callers; each < self->callers + connections; each++) {
        each->socket = bench_connect(server);
        struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
        setsockopt(each->socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        struct epoll_event interest = {.events = EPOLLIN, .data.ptr = each};
        bench_require(epoll_ctl(self->poller, EPOLL_CTL_ADD, each->socket, &interest) == 0,
                      "cannot watch a connection");
    }
    return self;
}

void load_close(load *self)
{
    for (size_t i = 0; i < self->caller_count; i++)
        close(self->callers[i].socket);
    close(self->poller);
}

/* Sends as many requests as the window has room for, in one write. */
static void fill_window(load *self, caller *from)
{
    static char joined[BLOCK_SIZE];
    size_t room = KT_MIN(self->window - (from->sent - from->answered), self->count - self->sent);
    size_t length = 0;
    kt_time now = kt_now();
    for (size_t i = 0; i < room; i++) {
        const load_exchange *next = &self->script.exchanges[self->sent++ % self->script.count];
        from->flights[from->sent++ % LOAD_WINDOW_LIMIT] = (flight){next->reply, now};
        bench_require(next->request.length <= sizeof joined - length, "too much to send");
        memcpy(joined + length, next->request.start, next->request.length);
        length += next->request.length;
    }
    bench_require(room == 0 || send(from->socket, joined, length, MSG_NOSIGNAL) == (ssize_t)length,
                  "%s does not take a request", self->address);
}

static void check_replies(load *self, caller *to)
{
    static char block[BLOCK_SIZE];
    ssize_t got = recv(to->socket, block, sizeof block, 0);
    bench_require(got > 0, "%s hung up", self->address);
    kt_time now = kt_now();
    for (kt_span rest = {block, (size_t)got}; rest.length > 0;) {
        bench_require(to->answered < to->sent, "%s sent this unasked: %.*s", self->address,
                      KT_SPAN_ARGS(rest));
        flight *oldest = &to->flights[to->answered % LOAD_WINDOW_LIMIT];
        size_t length = KT_MIN(rest.length, oldest->unread.length);
        bench_require(memcmp(rest.start, oldest->unread.start, length) == 0,
                      "%s sent\n%.*s\nin place of\n%.*s", self->address, KT_SPAN_ARGS(rest),
                      KT_SPAN_ARGS(oldest->unread));
        rest = kt_span_skip(rest, length);
        oldest->unread = kt_span_skip(oldest->unread, length);
        if (oldest->unread.length == 0) {
            self->latencies[self->answered++] = now - oldest->sent_at;
            to->answered++;
        }
    }
}

void load_run(load *self, load_script script, size_t count, kt_time *latencies)
{
    self->script = script;
    self->count = count;
    self->sent = self->answered = 0;
    self->latencies = latencies;
    for (size_t i = 0; i < self->caller_count; i++)
        fill_window(self, &self->callers[i]);
    while (self->answered < count) {
        struct epoll_event events[EVENT_LIMIT];
        int ready = epoll_wait(self->poller, events, EVENT_LIMIT, PATIENCE_SECONDS * 1000);
        bench_require(ready != 0, "%s left %zu requests unanswered", self->address,
                      self->sent - self->answered);
        for (int i = 0; i < ready; i++) {
            check_replies(self, events[i].data.ptr);
            fill_window(self, events[i].data.ptr);
        }
    }
}
