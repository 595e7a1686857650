#include "proxy/acceptor.h"

#include "cli/output.h"
#include "transport/descriptors.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { ACCEPTS_IN_A_TURN = 64, LONGEST_BACKLOG = 65536 };

#define PAUSE (100 * KT_MILLISECOND)

typedef struct proxy_port {
    kt_watch watch;
    proxy_acceptor *acceptor;
} proxy_port;

static void watch_ports(proxy_acceptor *acceptor, short events)
{
    const cli_listeners *listeners = &acceptor->loop->service->listeners;
    for (size_t i = 0; i < listeners->count; i++)
        kt_engine_watch(acceptor->loop->engine, &acceptor->ports[i].watch,
                        listeners->each[i].descriptor, events);
}

static void resume(kt_event *pause)
{
    watch_ports(KT_OWNER(pause, proxy_acceptor, pause), POLLIN);
}

static void turn_away(proxy_loop *loop, int socket)
{
    kt_span words = kt_span_of("ERROR " KT_SERVER_IS_FULL "\r\n");
    proxy_count(loop->counters, PROXY_REJECTED_CONNECTIONS, 1);
    send(socket, words.start, words.length, MSG_NOSIGNAL);
    close(socket);
}

static void accept_some(proxy_acceptor *acceptor, int listener, size_t limit)
{
    proxy_loop *loop = acceptor->loop;
    for (size_t count = 0; count < limit; count++) {
        int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (socket < 0 && kt_is_own_shortage(errno)) {
            /* The listener would stay readable, and the loop would spin. */
            watch_ports(acceptor, 0);
            kt_engine_set_timer(loop->engine, &acceptor->pause, loop->engine->now + PAUSE);
        }
        if (socket < 0)
            return;
        if (atomic_load(&loop->service->clients) >= loop->service->settings.max_clients) {
            turn_away(loop, socket);
            continue;
        }
        atomic_fetch_add(&loop->service->clients, 1);
        acceptor->take(acceptor, socket);
    }
}

static void ready(kt_watch *watch, short events)
{
    (void)events;
    if (watch->events != 0)
        accept_some(((proxy_port *)watch)->acceptor, watch->descriptor, ACCEPTS_IN_A_TURN);
}

void proxy_acceptor_open(proxy_acceptor *acceptor, proxy_loop *loop)
{
    size_t count = loop->service->listeners.count;
    acceptor->loop = loop;
    acceptor->pause.fire = resume;
    acceptor->ports = cli_need(calloc(count, sizeof *acceptor->ports));
    for (size_t i = 0; i < count; i++)
        acceptor->ports[i] = (proxy_port){.watch.ready = ready, .acceptor = acceptor};
    watch_ports(acceptor, POLLIN);
}

void proxy_acceptor_stop(proxy_acceptor *acceptor)
{
    cli_listeners *listeners = &acceptor->loop->service->listeners;
    for (size_t i = 0; i < listeners->count; i++)
        accept_some(acceptor, listeners->each[i].descriptor, LONGEST_BACKLOG);
    watch_ports(acceptor, 0);
    kt_event_cancel(&acceptor->pause);
    cli_stop_listening(listeners);
}

void proxy_acceptor_clear(proxy_acceptor *acceptor)
{
    free(acceptor->ports);
}
