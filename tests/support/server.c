#include "support/server.h"

#include "base/buffer.h"
#include "base/clock.h"
#include "support/command.h"

#include <arpa/inet.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Below the ephemeral ports, so that no outgoing connection can be holding one. */
enum { FIRST_PORT = 23000, SERVER_LIMIT = 1024 };

#define STARTUP_LIMIT (20 * KT_SECOND)

static test_server servers[SERVER_LIMIT];
static size_t server_count;
static const char *tls_folder; /* NULL without TLS */

void test_use_tls(void)
{
    if (tls_folder != NULL)
        return;
    tls_folder = test_keep(getcwd(NULL, 0));
    test_expect(0, "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
                   "-subj /CN=cache.invalid -addext subjectAltName=DNS:cache.invalid "
                   "-keyout tls.key -out tls.pem");
}

const char *test_tls_directives(void)
{
    if (tls_folder == NULL)
        return "";
    return test_format("#: tls-ca-file = %s/tls.pem\n#: tls-server-name = cache.invalid\n",
                       tls_folder);
}

bool test_memcached_is_at_least(unsigned patch)
{
    const char *version = strchr(test_expect(0, "memcached -V").out, ' ');
    return version != NULL && strverscmp(version, test_format(" 1.6.%u", patch)) >= 0;
}

test_server *test_reserve_server(void)
{
    require(server_count < SERVER_LIMIT, "too many servers");
    unsigned id = (unsigned)getpid();
    test_server *server = &servers[server_count];
    server->host = test_format("127.%u.%u.%u", 128 + (id >> 16 & 63), id >> 8 & 255, id & 255);
    server->port = server->plain_port = (uint16_t)(FIRST_PORT + server_count++);
    server->address = test_format("%s:%u", server->host, server->port);
    server->options = "";
    return server;
}

int test_connect(const test_server *server)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->plain_port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0)
        return connection;
    close(connection);
    return -1;
}

void test_launch(test_server *server, const char *command)
{
    server->process = test_spawn(command);
    kt_time give_up = kt_now() + STARTUP_LIMIT;
    int connection = -1;
    while ((connection = test_connect(server)) < 0) {
        require(waitpid(server->process, NULL, WNOHANG) == 0, "this did not start: %s", command);
        require(kt_now() < give_up, "this does not listen: %s", command);
        kt_sleep(KT_MILLISECOND);
    }
    close(connection);
}

void test_launch_nutcracker(test_server *proxy)
{
    const test_server *statistics = test_reserve_server();
    test_launch(proxy, test_format("exec env PATH=\"$PATH:/usr/sbin\" nutcracker -c proxy.yml "
                                   "-o proxy.log -p proxy.pid -a %s -s %u",
                                   statistics->host, statistics->port));
}

void test_restart_server(test_server *server)
{
    test_kill_server(server);
    const char *tls = "";
    if (tls_folder != NULL) {
        server->plain_port = (uint16_t)(server->port + SERVER_LIMIT);
        tls = test_format("-Z -o ssl_chain_cert=%s/tls.pem,ssl_key=%s/tls.key -l notls:%s:%u",
                          tls_folder, tls_folder, server->host, server->plain_port);
    }
    /* Staying root, where we are root, keeps the signal that ends it with the test. */
    test_launch(server, test_format("exec memcached -u root -l %s -p %u -U 0 -t 1 -m 64 %s %s",
                                    server->host, server->port, tls, server->options));
}

test_server *test_start_server(const char *options)
{
    test_server *server = test_reserve_server();
    server->options = options;
    test_restart_server(server);
    return server;
}

void test_kill_server(test_server *server)
{
    if (server->process == 0)
        return;
    kill(server->process, SIGKILL);
    test_wait(server->process);
    server->process = 0;
    /* A set trusts a connection that was used in the last millisecond. */
    kt_sleep(KT_MILLISECOND);
}

void test_freeze_server(const test_server *server)
{
    require(server->process > 0 && kill(server->process, SIGSTOP) == 0, "%s is not running",
            server->address);
    while (waitpid(server->process, NULL, WUNTRACED) < 0 && errno == EINTR)
        continue;
}

void test_thaw_server(const test_server *server)
{
    require(server->process > 0 && kill(server->process, SIGCONT) == 0, "%s is not running",
            server->address);
}

void test_stop_all_servers(void)
{
    /* Thawed first, so that no proxy waits for them as it finishes. */
    for (size_t i = 0; i < server_count; i++)
        if (servers[i].process > 0)
            kill(servers[i].process, SIGCONT);
    for (size_t i = 0; i < server_count; i++)
        if (servers[i].process > 0 && servers[i].finish != NULL)
            servers[i].finish(&servers[i]);
    for (size_t i = 0; i < server_count; i++)
        test_kill_server(&servers[i]);
}

const char *test_ask(const test_server *server, const char *request)
{
    static const char end_mark[] = "MN\r\n";
    int connection = test_connect(server);
    require(connection >= 0, "cannot connect to %s", server->address);
    require(dprintf(connection, "%smn\r\n", request) > 0, "cannot write to %s", server->address);

    kt_buffer reply = {0};
    while (reply.length < strlen(end_mark) ||
           strcmp(reply.data + reply.length - strlen(end_mark), end_mark) != 0) {
        char block[BUFSIZ];
        ssize_t got = read(connection, block, sizeof block);
        require(got > 0, "%s hung up on: %.200s", server->address, request);
        kt_buffer_append(&reply, block, (size_t)got);
    }
    close(connection);
    reply.data[reply.length - strlen(end_mark)] = '\0';
    return test_keep(reply.data);
}

uint64_t test_stat(const test_server *server, const char *name)
{
    const char *label = test_format("STAT %s ", name);
    const char *found = strstr(test_ask(server, "stats\r\n"), label);
    require(found != NULL, "no statistic is called %s", name);
    return strtoull(found + strlen(label), NULL, 10);
}

const char *test_peek(const test_server *server, const char *key)
{
    const char *reply = test_ask(server, test_format("mg %s v\r\n", key));
    if (strncmp(reply, "VA ", 3) != 0)
        return NULL;
    return test_format("%.*s", (int)strtol(reply + 3, NULL, 10), strchr(reply, '\n') + 1);
}
