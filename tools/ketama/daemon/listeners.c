#include "daemon/listeners.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/output.h"
#include "daemon/log.h"
#include "daemon/reach.h"
#include "transport/stream.h"

#include <fcntl.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

enum { FIRST_INHERITED = 3, BACKLOG = 65535 /* the system cuts it to net.core.somaxconn */ };

static bool switch_on(int descriptor, int level, int option)
{
    return setsockopt(descriptor, level, option, &(int){1}, sizeof(int)) == 0;
}

/* -1 if the descriptor has no such option. */
static int option_of(int descriptor, int level, int option)
{
    int value = 0;
    socklen_t size = sizeof value;
    return getsockopt(descriptor, level, option, &value, &size) == 0 ? value : -1;
}

/* Adds a socket that is bound. */
static void adopt(cli_listeners *listeners, int descriptor, bool owns_file)
{
    listeners->each =
        cli_need(kt_array_grow(listeners->each, listeners->count, sizeof *listeners->each));
    cli_listener *listener = &listeners->each[listeners->count++];
    memset(listener, 0, sizeof *listener);
    listener->descriptor = descriptor;
    listener->owns_file = owns_file;

    cli_address *bound = &listener->bound;
    bound->size = sizeof bound->as;
    getsockname(descriptor, &bound->as.any, &bound->size);
    cli_address_format(bound, listener->address);
    listener->is_tcp = cli_address_is_ip(bound);
    if (!listener->is_tcp) {
        listener->file = cli_file_at(bound->as.local.sun_path);
        return;
    }
    listener->takes_ipv4_too = option_of(descriptor, IPPROTO_IPV6, IPV6_V6ONLY) == 0;
    switch_on(descriptor, IPPROTO_TCP, TCP_NODELAY); /* accepted sockets inherit it */
    if (!cli_is_loopback(&bound->as.any))
        cli_log(CLI_WARNING,
                "%s is not a loopback address, and the proxy has no authentication, so anyone who "
                "can reach that address can use it",
                listener->address);
}

static bool inherit(cli_listeners *listeners, int descriptor)
{
    int family = option_of(descriptor, SOL_SOCKET, SO_DOMAIN);
    if ((family != AF_INET && family != AF_INET6 && family != AF_UNIX) ||
        option_of(descriptor, SOL_SOCKET, SO_TYPE) != SOCK_STREAM ||
        option_of(descriptor, SOL_SOCKET, SO_ACCEPTCONN) != 1) {
        cli_fail(CLI_BAD_INPUT,
                 "descriptor %d of LISTEN_FDS is not a listening TCP or Unix stream socket; "
                 "the socket unit needs ListenStream= and Accept=no",
                 descriptor);
        return false;
    }
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    fcntl(descriptor, F_SETFL, fcntl(descriptor, F_GETFL) | O_NONBLOCK);
    adopt(listeners, descriptor, false);
    return true;
}

/* Leaves *number alone if the variable is not set. */
static bool read_variable(const char *name, uint64_t *number)
{
    const char *text = getenv(name);
    if (text == NULL || kt_span_to_number(kt_span_of(text), INT_MAX - FIRST_INHERITED, number))
        return true;
    cli_fail(CLI_BAD_INPUT, "bad %s \"%s\": expected a whole number", name, text);
    return false;
}

bool cli_inherit_listeners(cli_listeners *listeners)
{
    uint64_t receiver = 0;
    uint64_t count = 0;
    bool good = read_variable("LISTEN_PID", &receiver);
    if (good && receiver == (uint64_t)getpid())
        good = read_variable("LISTEN_FDS", &count);
    unsetenv("LISTEN_PID");
    unsetenv("LISTEN_FDS");
    unsetenv("LISTEN_FDNAMES");
    for (int i = 0; good && i < (int)count; i++)
        good = inherit(listeners, FIRST_INHERITED + i);
    return good;
}

static const char *advice_for(int error)
{
    static const struct {
        int error;
        const char *advice;
    } rows[] = {
        {EADDRINUSE, "; stop the program that listens there, or choose another port"},
        {EADDRNOTAVAIL, "; give one of this host's own IP addresses"},
        {EACCES, "; a port below 1024 needs root, so choose a higher one"},
    };
    for (size_t i = 0; i < KT_COUNT(rows); i++) {
        if (rows[i].error == error)
            return rows[i].advice;
    }
    return "";
}

static bool refuse(const cli_address *address)
{
    int error = errno;
    char text[KETAMA_ADDRESS_SIZE];
    cli_address_format(address, text);
    cli_fail(CLI_BAD_INPUT, "cannot listen on %s: %s%s", text, kt_errno_text(error),
             advice_for(error));
    return false;
}

static bool bind_port(int descriptor, const cli_address *address)
{
    switch_on(descriptor, SOL_SOCKET, SO_REUSEADDR);
    /* Otherwise [::] would open the IPv4 addresses too, which nobody asked for. */
    if (address->as.any.sa_family == AF_INET6 && !IN6_IS_ADDR_V4MAPPED(&address->as.v6.sin6_addr))
        switch_on(descriptor, IPPROTO_IPV6, IPV6_V6ONLY);
    return bind(descriptor, &address->as.any, address->size) == 0 || refuse(address);
}

bool cli_listen(cli_listeners *listeners, const char *address, cli_socket_access access)
{
    cli_address wanted;
    if (!cli_address_parse(&wanted, address) || !cli_check_access(access))
        return false;
    int descriptor = socket(wanted.as.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return refuse(&wanted);
    bool has_file = !cli_address_is_ip(&wanted);
    if (!(has_file ? cli_make_socket_file(descriptor, &wanted, access)
                   : bind_port(descriptor, &wanted))) {
        close(descriptor);
        return false;
    }
    adopt(listeners, descriptor, has_file);
    return listen(descriptor, BACKLOG) == 0 || refuse(&wanted);
}

static bool is_reached(const cli_listener *listener, const kt_server *server)
{
    if (server->kind == KT_ADDRESS_SOCKET)
        return cli_file_is_at(listener->file, server->host);
    if (!listener->is_tcp || cli_address_port(&listener->bound) != server->port)
        return false;
    bool reached = false;
    struct addrinfo *found = kt_look_up(server).list;
    for (const struct addrinfo *each = found; each != NULL && !reached; each = each->ai_next)
        reached = cli_reaches(each->ai_addr, &listener->bound.as.any, listener->takes_ipv4_too);
    if (found != NULL)
        freeaddrinfo(found);
    return reached;
}

const cli_listener *cli_listener_at(const cli_listeners *listeners, const kt_server *server)
{
    for (size_t i = 0; i < listeners->count; i++) {
        if (is_reached(&listeners->each[i], server))
            return &listeners->each[i];
    }
    return NULL;
}

void cli_stop_listening(cli_listeners *listeners)
{
    for (size_t i = 0; i < listeners->count; i++) {
        cli_listener *listener = &listeners->each[i];
        if (listener->descriptor < 0)
            continue;
        /* A successor may have put its own socket there. While ours is open, no other file can
         * have its inode. */
        if (listener->owns_file && cli_file_is_at(listener->file, listener->address))
            unlink(listener->address);
        close(listener->descriptor);
        listener->descriptor = -1;
    }
}

void cli_listeners_clear(cli_listeners *listeners)
{
    cli_stop_listening(listeners);
    free(listeners->each);
    *listeners = (cli_listeners){0};
}
