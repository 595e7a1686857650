#include "relay.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { DESCRIPTOR_LIMIT = 4096, QUEUE_SIZE = 4096, PIECE_SIZE = 1024, EVENTS = 256 };

/* Bytes on their way to the server. None at all means that the client has hung up. */
typedef struct piece {
    kt_time due;
    int destination;
    size_t length;
    char bytes[PIECE_SIZE];
} piece;

/* All wait equally long, so the oldest is always due first. */
static piece queue[QUEUE_SIZE];
static size_t queued;
static size_t delivered;

static int partners[DESCRIPTOR_LIMIT];
static bool is_client[DESCRIPTOR_LIMIT];

static struct sockaddr_in address_of(const bench_server *server)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    return address;
}

static void watch(int poller, int descriptor)
{
    struct epoll_event event = {.events = EPOLLIN, .data.fd = descriptor};
    bench_require(epoll_ctl(poller, EPOLL_CTL_ADD, descriptor, &event) == 0, "cannot watch");
}

static void admit(int poller, int listener, const bench_server *server)
{
    struct sockaddr_in address = address_of(server);
    int ends[] = {accept(listener, NULL, NULL), socket(AF_INET, SOCK_STREAM, 0)};
    bench_require(ends[0] >= 0 && ends[1] >= 0 && KT_MAX(ends[0], ends[1]) < DESCRIPTOR_LIMIT &&
                      connect(ends[1], (struct sockaddr *)&address, sizeof address) == 0,
                  "the relay cannot connect to %s", server->address);
    for (size_t i = 0; i < 2; i++) {
        setsockopt(ends[i], IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        partners[ends[i]] = ends[1 - i];
        is_client[ends[i]] = i == 0;
        watch(poller, ends[i]);
    }
}

/* A pair is closed only once the client's hang-up has come through the queue. */
static void take(int poller, int source, kt_time delay)
{
    bench_require(queued - delivered < QUEUE_SIZE, "the relay is full");
    piece *next = &queue[queued % QUEUE_SIZE];
    ssize_t got = recv(source, next->bytes, sizeof next->bytes, 0);
    if (got <= 0)
        epoll_ctl(poller, EPOLL_CTL_DEL, source, NULL);
    if (is_client[source]) {
        next->due = kt_now() + delay;
        next->destination = partners[source];
        next->length = (size_t)KT_MAX(got, 0);
        queued++;
    } else if (got > 0) {
        send(partners[source], next->bytes, (size_t)got, MSG_NOSIGNAL);
    } else {
        shutdown(partners[source], SHUT_RDWR);
    }
}

/* Returns the milliseconds until the next piece is due, or -1 if there is none. */
static int deliver(void)
{
    for (; delivered < queued; delivered++) {
        const piece *oldest = &queue[delivered % QUEUE_SIZE];
        kt_time left = oldest->due - kt_now();
        if (left > 0)
            return (int)(left / KT_MILLISECOND) + 1;
        if (oldest->length > 0) {
            send(oldest->destination, oldest->bytes, oldest->length, MSG_NOSIGNAL);
        } else {
            close(partners[oldest->destination]);
            close(oldest->destination);
        }
    }
    return -1;
}

_Noreturn static void serve(int listener, const bench_server *server, kt_time delay)
{
    int poller = epoll_create1(0);
    watch(poller, listener);
    for (;;) {
        struct epoll_event events[EVENTS];
        int count = epoll_wait(poller, events, EVENTS, deliver());
        for (int i = 0; i < count; i++) {
            if (events[i].data.fd == listener)
                admit(poller, listener, server);
            else
                take(poller, events[i].data.fd, delay);
        }
    }
}

bench_server bench_start_relay(const bench_server *server, kt_time delay)
{
    bench_server relay = bench_reserve_server();
    struct sockaddr_in address = address_of(&relay);
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    bench_require(bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
                      listen(listener, SOMAXCONN) == 0,
                  "cannot listen on %s", relay.address);
    relay.process = fork();
    bench_require(relay.process >= 0, "cannot fork");
    if (relay.process == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        serve(listener, server, delay);
    }
    close(listener);
    return relay;
}
