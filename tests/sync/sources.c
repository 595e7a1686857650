#include "sources.h"

#include "support/files.h"
#include "support/mock.h"

#include <stdio.h>
#include <unistd.h>

void test_restart_dns(test_server *dns, const char *lines)
{
    test_kill_server(dns);
    test_write("dnsmasq.conf", lines);
    /* Staying root, where we are root, keeps the signal that ends it with the test. */
    test_launch(dns, test_format("exec env PATH=\"$PATH:/usr/sbin\" dnsmasq --keep-in-foreground "
                                 "--no-resolv --no-hosts --bind-interfaces --listen-address=%s "
                                 "--port=%u --user=root --group=root --pid-file= --log-facility=- "
                                 "--conf-file=dnsmasq.conf 2>dnsmasq.log",
                                 dns->host, dns->port));
}

test_server *test_start_dns(const char *lines)
{
    test_server *dns = test_reserve_server();
    test_restart_dns(dns, lines);
    return dns;
}

static bool tell_cluster(int connection, const char *line)
{
    if (strcmp(line, "config get cluster") != 0)
        return dprintf(connection, "ERROR\r\n") > 0;
    /* Not by test_read(), whose checks are for the test's own process. */
    char reply[BUFSIZ];
    FILE *file = fopen("reply", "r");
    if (file == NULL)
        return false;
    kt_span text = {reply, fread(reply, 1, sizeof reply, file)};
    fclose(file);
    /* In two pieces, as a network may deliver it. */
    kt_span rest = kt_span_skip(text, text.length / 2);
    return write(connection, text.start, text.length / 2) >= 0 &&
           write(connection, rest.start, rest.length) >= 0 && kt_span_ends(text, "END\r\n");
}

test_server *test_start_endpoint(void)
{
    return test_start_mock(tell_cluster);
}

void test_set_cluster(unsigned version, const char *nodes)
{
    const char *body = test_format("%u\n%s\n", version, nodes);
    test_replace("reply", test_format("CONFIG cluster 0 %zu\r\n%s\r\nEND\r\n", strlen(body), body));
}

const char *test_pool_file(void)
{
    return test_read("ketama.conf").start;
}
