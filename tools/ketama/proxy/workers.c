#include "proxy/workers.h"

#include "base/diag.h"
#include "cli/output.h"
#include "proxy/acceptor.h"
#include "proxy/connection.h"
#include "proxy/pipeline.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* A worker's inbox is a pipe of sockets, which this follows. */
enum { STOP = -1, MESSAGES_AT_ONCE = 64 };

/* It only decides how many requests may wait for a server that is silent; see async.md. */
enum { REQUEST_LIMIT = 100000 };

typedef struct worker {
    proxy_workers *team;
    pthread_t thread;
    int inbox[2];
    kt_watch inbox_watch;
    kt_event drain_timer;
    bool is_stopping;
    proxy_loop loop;
} worker;

struct proxy_workers {
    proxy_acceptor acceptor;
    size_t count;
    size_t next; /* to be dealt a client */
    atomic_size_t running;
    worker each[];
};

static bool post(const worker *to, int message)
{
    return write(to->inbox[1], &message, sizeof message) == sizeof message;
}

static void post_stop(const worker *to)
{
    while (!post(to, STOP))
        kt_sleep(KT_MILLISECOND);
}

static void deal(proxy_acceptor *acceptor, int socket)
{
    proxy_workers *team = (proxy_workers *)acceptor;
    size_t chosen = team->next++ % team->count;
    if (chosen == 0 || !post(&team->each[chosen], socket))
        proxy_connection_open(&team->each[0].loop, socket);
}

static void end_draining(kt_event *timer)
{
    proxy_close_connections(&KT_OWNER(timer, worker, drain_timer)->loop);
}

/* The first worker tells the others, so that none is dealt a client afterwards. */
static void begin_stopping(worker *self)
{
    proxy_workers *team = self->team;
    kt_engine *engine = self->loop.engine;
    if (self == team->each) {
        proxy_acceptor_stop(&team->acceptor);
        for (size_t i = 1; i < team->count; i++)
            post_stop(&team->each[i]);
    }
    self->is_stopping = true;
    self->drain_timer.fire = end_draining;
    kt_engine_set_timer(engine, &self->drain_timer, engine->now + PROXY_DRAIN_TIME);
    proxy_finish_connections(&self->loop);
}

static void read_inbox(kt_watch *watch, short events)
{
    (void)events;
    worker *self = KT_OWNER(watch, worker, inbox_watch);
    int messages[MESSAGES_AT_ONCE];
    ssize_t got = read(self->inbox[0], messages, sizeof messages);
    for (ssize_t i = 0; i < got / (ssize_t)sizeof *messages; i++) {
        if (messages[i] == STOP)
            begin_stopping(self);
        else
            proxy_connection_open(&self->loop, messages[i]);
    }
}

static void *work(void *argument)
{
    worker *self = argument;
    proxy_loop *loop = &self->loop;
    while (!self->is_stopping || kt_event_first(&loop->connections) != NULL)
        kt_async_run(loop->async);
    kt_event_cancel(&self->drain_timer);
    ketama_async_close(loop->async);
    proxy_free_spares(loop);
    wire_output_clear(&loop->output);
    atomic_fetch_sub(&self->team->running, 1);
    return NULL;
}

static bool prepare(worker *self, proxy_service *service, proxy_tally *tally)
{
    proxy_loop *loop = &self->loop;
    size_t budget = service->settings.max_buffered;
    ketama_async_options options = {sizeof options, REQUEST_LIMIT, budget};
    ketama_diag diag;
    if (ketama_async_open(&loop->async, service->client, &options, &diag) != KETAMA_OK) {
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
        return false;
    }
    if (pipe2(self->inbox, O_NONBLOCK | O_CLOEXEC) != 0) {
        cli_fail(CLI_BAD_INPUT,
                 "cannot make a pipe for a thread: %s; raise ulimit -n, or lower --threads",
                 kt_errno_text(errno));
        return false;
    }
    loop->service = service;
    loop->engine = kt_async_engine(loop->async);
    loop->engine->never_retries = true;
    loop->counters = &tally->counters;
    loop->budget = &tally->budget;
    loop->budget->limit = budget;
    kt_event_list_init(&loop->budget->stalled);
    proxy_throttle_open(&loop->throttle, loop->engine, budget);
    kt_event_list_init(&loop->connections);
    self->inbox_watch.ready = read_inbox;
    kt_engine_watch(loop->engine, &self->inbox_watch, self->inbox[0], POLLIN);
    return true;
}

proxy_workers *proxy_workers_start(proxy_service *service)
{
    size_t count = service->settings.threads;
    proxy_workers *team = cli_need(calloc(1, sizeof *team + count * sizeof *team->each));
    team->count = count;
    atomic_init(&team->running, count);
    for (size_t i = 0; i < count; i++) {
        team->each[i].team = team;
        if (!prepare(&team->each[i], service, &service->tallies[i]))
            return NULL;
    }
    team->acceptor.take = deal;
    proxy_acceptor_open(&team->acceptor, &team->each[0].loop);
    for (size_t i = 0; i < count; i++) {
        int error = pthread_create(&team->each[i].thread, NULL, work, &team->each[i]);
        if (error != 0) {
            cli_fail(CLI_BAD_INPUT,
                     "cannot start a thread: %s; raise ulimit -u (TasksMax under systemd), or "
                     "lower --threads",
                     kt_errno_text(error));
            return NULL;
        }
    }
    return team;
}

void proxy_workers_stop(proxy_workers *workers)
{
    post_stop(&workers->each[0]);
}

bool proxy_workers_have_ended(const proxy_workers *workers)
{
    return atomic_load(&workers->running) == 0;
}

void proxy_workers_free(proxy_workers *workers)
{
    for (size_t i = 0; i < workers->count; i++) {
        pthread_join(workers->each[i].thread, NULL);
        close(workers->each[i].inbox[0]);
        close(workers->each[i].inbox[1]);
    }
    proxy_acceptor_clear(&workers->acceptor);
    free(workers);
}
