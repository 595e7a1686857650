#include "support/mock.h"

#include "config/text.h"
#include "support/files.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BACKLOG = 64, LINE_SIZE = 4096 };

static _Noreturn void converse(int connection, test_script *script)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    FILE *input = fdopen(connection, "r");
    int log = open("mock.log", O_WRONLY | O_APPEND | O_CLOEXEC);
    char line[LINE_SIZE];
    while (input != NULL && fgets(line, sizeof line, input) != NULL) {
        line[strcspn(line, "\r\n")] = '\0';
        dprintf(log, "%s\n", line);
        if (strcmp(line, "quit") == 0 || !script(connection, line))
            break;
    }
    _exit(0);
}

static _Noreturn void serve(int listener, test_script *script)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGCHLD, SIG_IGN);
    for (int connection = -1; (connection = accept(listener, NULL, NULL)) >= 0; close(connection)) {
        if (fork() == 0)
            converse(connection, script);
    }
    _exit(0);
}

test_server *test_start_mock(test_script *script)
{
    test_server *server = test_reserve_server();
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    require(bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
                listen(listener, BACKLOG) == 0,
            "cannot listen on %s", server->address);
    test_write("mock.log", "");
    server->process = fork();
    require(server->process >= 0, "cannot fork");
    if (server->process == 0)
        serve(listener, script);
    close(listener);
    return server;
}

size_t test_mock_count(const char *prefix)
{
    size_t count = 0;
    kt_line line = {0};
    for (kt_span rest = test_read("mock.log"); kt_text_next_line(&rest, &line);)
        count += kt_span_starts(line.content, prefix);
    return count;
}
