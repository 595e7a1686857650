#include "support/relay.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

enum { CONTROL = 3, TUNNEL_LIMIT = 4096, READ_SIZE = 64 << 10, QUEUE_LIMIT = 1 << 20 };
enum { CLIENT, SERVER, SIDES };

typedef struct chunk {
    struct chunk *next;
    kt_time due;
    size_t length, sent;
    char bytes[];
} chunk;

/* A socket, and the bytes that are on their way to it. */
typedef struct side {
    int socket; /* -1 once it is closed */
    chunk *first, *last;
    size_t queued;
    bool full; /* the socket takes no more for now */
} side;

/* A client's connection, and the one to the server that goes with it. */
typedef struct tunnel {
    side sides[SIDES];
    kt_time last_heard;
    bool forgotten, server_reset, shut_down;
} tunnel;

typedef struct faults {
    kt_time delay_to[SIDES];
    kt_time drip, stall, lateness;
    size_t drop_size;
    bool holds, resets_next;
} faults;

/* The relay's process has the only copy that is used. */
static struct {
    struct sockaddr_in front, back;
    int listener;
    int plug; /* the connection that fills a blackhole's backlog, or -1 */
    faults faults;
    tunnel *tunnels;
    size_t count, accepted;
} self;

/* A fork keeps addresses, so the test can name a function for the relay to run. */
typedef struct order {
    void (*obey)(const int64_t *values);
    int64_t values[2];
} order;

/* As require(), for the relay's process, which is no test. */
#define insist(condition, what) ((condition) ? (void)0 : (perror(what), _exit(EXIT_FAILURE)))

/* Sockets. */

static int new_socket(void)
{
    int made = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    insist(made >= 0, "relay: socket");
    setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return made;
}

/* A failure shows in the first read. */
static int begin_connecting(const struct sockaddr_in *address)
{
    int made = new_socket();
    (void)connect(made, (const struct sockaddr *)address, sizeof *address);
    return made;
}

static void close_socket(int *socket)
{
    if (*socket >= 0)
        close(*socket);
    *socket = -1;
}

static void stop_listening(void)
{
    close_socket(&self.listener);
    close_socket(&self.plug);
}

static void start_listening(int backlog)
{
    stop_listening();
    self.listener = new_socket();
    setsockopt(self.listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    insist(bind(self.listener, (struct sockaddr *)&self.front, sizeof self.front) == 0 &&
               listen(self.listener, backlog) == 0,
           "relay: listen");
}

static bool is_accepting(void)
{
    return self.listener >= 0 && self.plug < 0 && self.count < TUNNEL_LIMIT;
}

static void accept_all(void)
{
    int client = -1;
    while (is_accepting() && (client = accept4(self.listener, NULL, NULL, SOCK_NONBLOCK)) >= 0) {
        self.accepted++;
        self.tunnels[self.count++] = (tunnel){
            .sides = {[CLIENT].socket = client, [SERVER].socket = begin_connecting(&self.back)},
            .last_heard = kt_now()};
    }
}

/* Moving bytes. */

static void enqueue(side *to, const char *bytes, size_t length, kt_time due)
{
    chunk *added = malloc(sizeof *added + length);
    insist(added != NULL, "relay: malloc");
    *added = (chunk){.due = due, .length = length};
    memcpy(added->bytes, bytes, length);
    *(to->first != NULL ? &to->last->next : &to->first) = added;
    to->last = added;
    to->queued += length;
}

static void dequeue(side *to)
{
    chunk *done = to->first;
    to->first = done->next;
    to->queued -= done->length;
    free(done);
}

static void hang_up(side *end, bool with_reset)
{
    if (with_reset && end->socket >= 0)
        setsockopt(end->socket, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
                   sizeof(struct linger));
    close_socket(&end->socket);
    while (end->first != NULL)
        dequeue(end);
}

static void receive(tunnel *path, size_t from)
{
    static char bytes[READ_SIZE];
    size_t to = from == CLIENT ? SERVER : CLIENT;
    ssize_t got = read(path->sides[from].socket, bytes, sizeof bytes);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got <= 0) {
        path->server_reset |= got < 0 && from == SERVER;
        hang_up(&path->sides[from], false);
        return;
    }
    path->last_heard = kt_now();
    if (path->sides[to].socket < 0)
        return;

    kt_time delay = self.faults.delay_to[to];
    if (to == SERVER && self.faults.resets_next) {
        self.faults.resets_next = false;
        delay = self.faults.lateness;
        hang_up(&path->sides[CLIENT], true);
    } else if (to == CLIENT) {
        delay += self.faults.stall;
        self.faults.stall = 0;
    }
    enqueue(&path->sides[to], bytes, (size_t)got, path->last_heard + delay);
}

/* Sends what is due. Returns when more will be, or KT_NEVER. */
static kt_time transmit(side *to, kt_time drip, kt_time now)
{
    to->full = false;
    while (to->first != NULL && to->first->due <= now) {
        chunk *next = to->first;
        size_t left = next->length - next->sent;
        ssize_t sent = send(to->socket, next->bytes + next->sent,
                            drip > 0 ? KT_MIN(left, self.faults.drop_size) : left, MSG_NOSIGNAL);
        if (sent < 0 && errno == EAGAIN) {
            to->full = true;
            return KT_NEVER;
        }
        /* After an error the socket stays open, since its peer's last words may be unread. */
        if (sent < 0 || (next->sent += (size_t)sent) == next->length)
            dequeue(to);
        if (to->first != NULL && drip > 0)
            to->first->due = KT_MAX(to->first->due, now + drip);
    }
    return to->first != NULL ? to->first->due : KT_NEVER;
}

/* One side's hanging up reaches the other after the bytes that came before it. */
static void pass_on_hang_up(tunnel *path)
{
    side *client = &path->sides[CLIENT];
    side *server = &path->sides[SERVER];
    if (server->socket < 0 && client->first == NULL && !path->forgotten)
        hang_up(client, path->server_reset);
    if (client->socket < 0 && server->socket >= 0 && server->first == NULL && !path->shut_down) {
        path->shut_down = true;
        shutdown(server->socket, SHUT_WR);
    }
}

/* Also drops the tunnels that have ended. Returns when to do it again, or KT_NEVER. */
static kt_time transmit_all(void)
{
    kt_time now = kt_now();
    kt_time again = KT_NEVER;
    size_t kept = 0;
    for (tunnel *path = self.tunnels; path < self.tunnels + self.count; path++) {
        kt_time request = self.faults.holds ? KT_NEVER : transmit(&path->sides[SERVER], 0, now);
        kt_time reply = transmit(&path->sides[CLIENT], self.faults.drip, now);
        again = KT_MIN(again, KT_MIN(request, reply));
        pass_on_hang_up(path);
        if (path->sides[CLIENT].socket >= 0 || path->sides[SERVER].socket >= 0)
            self.tunnels[kept++] = *path;
    }
    self.count = kept;
    return again;
}

static struct pollfd wait_for(const side *end, const side *other)
{
    int events = (other->queued < QUEUE_LIMIT ? POLLIN : 0) | (end->full ? POLLOUT : 0);
    return (struct pollfd){.fd = events != 0 ? end->socket : -1, .events = (short)events};
}

/* Waits until `until` at most, and reads what has come. Returns true if an order has. */
static bool receive_all(struct pollfd *waits, kt_time until)
{
    size_t count = 0;
    for (const tunnel *path = self.tunnels; path < self.tunnels + self.count; path++) {
        waits[count++] = wait_for(&path->sides[CLIENT], &path->sides[SERVER]);
        waits[count++] = wait_for(&path->sides[SERVER], &path->sides[CLIENT]);
    }
    waits[count] = (struct pollfd){.fd = CONTROL, .events = POLLIN};
    waits[count + 1] = (struct pollfd){.fd = is_accepting() ? self.listener : -1, .events = POLLIN};
    kt_time left = until - kt_now();
    struct timespec patience = kt_timespec_of(KT_MAX(left, 0));
    insist(ppoll(waits, count + 2, &patience, NULL) >= 0 || errno == EINTR, "relay: ppoll");

    for (size_t i = 0; i < count; i++) {
        if ((waits[i].revents & ~POLLOUT) != 0)
            receive(&self.tunnels[i / SIDES], i % SIDES);
    }
    if (waits[count + 1].revents != 0)
        accept_all();
    return waits[count].revents != 0;
}

/* The relay's process. */

static test_relay_counts take_counts(void)
{
    test_relay_counts counts = {.accepted = self.accepted};
    for (const tunnel *path = self.tunnels; path < self.tunnels + self.count; path++) {
        const side *sides = path->sides;
        counts.open += sides[CLIENT].socket >= 0;
        counts.waiting += sides[CLIENT].socket >= 0 &&
                          (sides[CLIENT].first != NULL || sides[SERVER].first != NULL);
        counts.abandoned += sides[CLIENT].socket < 0 && sides[SERVER].socket >= 0;
    }
    return counts;
}

static void take_order(void)
{
    order given;
    if (read(CONTROL, &given, sizeof given) != sizeof given)
        _exit(EXIT_SUCCESS);
    if (given.obey != NULL)
        given.obey(given.values);
    test_relay_counts counts = take_counts();
    send(CONTROL, &counts, sizeof counts, MSG_NOSIGNAL);
}

static struct sockaddr_in address_of(const test_server *server)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    return address;
}

static _Noreturn void serve(int control, const test_server *front, const test_server *back)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* A copy of one of the test's connections would keep it open. */
    insist(dup2(control, CONTROL) == CONTROL, "relay: dup2");
    closefrom(CONTROL + 1);
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});

    self.front = address_of(front);
    self.back = address_of(back);
    self.listener = self.plug = -1;
    self.tunnels = calloc(TUNNEL_LIMIT, sizeof *self.tunnels);
    struct pollfd *waits = calloc(SIDES * TUNNEL_LIMIT + 2, sizeof *waits);
    insist(self.tunnels != NULL && waits != NULL, "relay: calloc");
    start_listening(SOMAXCONN);
    for (;;) {
        if (receive_all(waits, transmit_all()))
            take_order();
    }
}

/* Orders: each as the relay obeys it, and as the test gives it. */

static test_relay_counts give(const test_relay *relay, order given)
{
    test_relay_counts counts = {0};
    require(send(relay->control, &given, sizeof given, MSG_NOSIGNAL) == sizeof given &&
                TEMP_FAILURE_RETRY(read(relay->control, &counts, sizeof counts)) == sizeof counts,
            "the relay at %s has stopped", relay->front->address);
    return counts;
}

test_relay_counts test_relay_count(const test_relay *relay)
{
    return give(relay, (order){0});
}

test_relay *test_start_relay(const test_server *server)
{
    int ends[2];
    require(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0, "no socket pair");
    test_relay *relay = test_keep(malloc(sizeof *relay));
    *relay = (test_relay){.front = test_reserve_server(), .control = ends[0]};
    relay->front->process = fork();
    require(relay->front->process >= 0, "cannot fork");
    if (relay->front->process == 0)
        serve(ends[1], relay->front, server);
    close(ends[1]);
    test_relay_count(relay); /* it answers once it listens */
    return relay;
}

static void delay(const int64_t *values)
{
    self.faults.delay_to[SERVER] = values[0];
    self.faults.delay_to[CLIENT] = values[1];
}

void test_relay_delay(const test_relay *relay, kt_time requests, kt_time replies)
{
    give(relay, (order){delay, {requests, replies}});
}

static void drip(const int64_t *values)
{
    self.faults.drop_size = (size_t)values[0];
    self.faults.drip = values[1];
}

void test_relay_drip(const test_relay *relay, size_t bytes, kt_time gap)
{
    give(relay, (order){drip, {(int64_t)bytes, gap}});
}

static void stall_once(const int64_t *values)
{
    self.faults.stall = values[0];
}

void test_relay_stall_once(const test_relay *relay, kt_time duration)
{
    give(relay, (order){stall_once, {duration}});
}

static void hold(const int64_t *values)
{
    (void)values;
    self.faults.holds = true;
}

void test_relay_hold(const test_relay *relay)
{
    give(relay, (order){.obey = hold});
}

static void release(const int64_t *values)
{
    (void)values;
    self.faults.holds = false;
    self.faults.stall = 0;
    for (size_t i = 0; i < SIDES * self.count; i++) {
        for (chunk *next = self.tunnels[i / SIDES].sides[i % SIDES].first; next != NULL;
             next = next->next)
            next->due = 0;
    }
}

void test_relay_release(const test_relay *relay)
{
    give(relay, (order){.obey = release});
}

/* The server gets a plain close, since memcached prints an error for a reset before its accept. */
static void reset(const int64_t *values)
{
    (void)values;
    for (size_t i = 0; i < SIDES * self.count; i++)
        hang_up(&self.tunnels[i / SIDES].sides[i % SIDES], i % SIDES == CLIENT);
}

void test_relay_reset(const test_relay *relay)
{
    give(relay, (order){.obey = reset});
}

static void reset_next(const int64_t *values)
{
    self.faults.resets_next = true;
    self.faults.lateness = values[0];
}

void test_relay_reset_next(const test_relay *relay, kt_time lateness)
{
    give(relay, (order){reset_next, {lateness}});
}

static void forget(const int64_t *values)
{
    kt_time silent_since = kt_now() - values[0];
    for (tunnel *path = self.tunnels; path < self.tunnels + self.count; path++) {
        if (path->last_heard > silent_since)
            continue;
        path->forgotten = true;
        hang_up(&path->sides[SERVER], false);
        while (path->sides[CLIENT].first != NULL)
            dequeue(&path->sides[CLIENT]);
    }
}

void test_relay_forget(const test_relay *relay, kt_time idle)
{
    give(relay, (order){forget, {idle}});
}

/* Linux drops the SYNs for a listener whose backlog is full, and one connection fills this one. */
static void blackhole(const int64_t *values)
{
    forget(values);
    start_listening(0);
    self.plug = begin_connecting(&self.front);
    poll(&(struct pollfd){.fd = self.listener, .events = POLLIN}, 1, -1);
}

void test_relay_blackhole(const test_relay *relay)
{
    give(relay, (order){.obey = blackhole});
}

static void refuse(const int64_t *values)
{
    (void)values;
    stop_listening();
}

void test_relay_refuse(const test_relay *relay)
{
    give(relay, (order){.obey = refuse});
}

static void mend(const int64_t *values)
{
    release(values);
    self.faults = (faults){0};
    if (self.listener < 0 || self.plug >= 0)
        start_listening(SOMAXCONN);
}

void test_relay_mend(const test_relay *relay)
{
    give(relay, (order){.obey = mend});
}
