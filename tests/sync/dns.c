#include "sources.h"

#include "base/buffer.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define SERVICE "_memcache._tcp.cache.invalid"
#define SRV(target_port_priority_weight) "srv-host=" SERVICE "," target_port_priority_weight "\n"
#define IP(name_and_addresses) "host-record=" name_and_addresses "\n"
#define TWO_IPS "127.0.0.1:7\n127.0.0.2:7\n"

static test_outcome sync_with(int status, const test_server *dns, const char *options)
{
    return test_expect(status, "ketama server sync --resolver %s --no-pin --dns %s", dns->address,
                       options);
}

static const struct {
    const char *records, *options, *before, *after;
} answers[] = {
    /* As a headless service gives them. */
    {IP("cache.invalid,127.0.0.3") IP("cache.invalid,127.0.0.1"), "cache.invalid:7", TWO_IPS,
     "127.0.0.1:7\n127.0.0.3:7\n"},
    {IP("cache.invalid,127.0.0.1,::1"), "Cache.Invalid. --port 7", TWO_IPS,
     "127.0.0.1:7\n[::1]:7\n"},
    {IP("cache.invalid,127.0.0.1,::1"), "cache.invalid:7 --family 4", TWO_IPS, "127.0.0.1:7\n"},
    {IP("cache.invalid,::1"), "cache.invalid:7", "[0::1]:7\n127.0.0.2:7\n", "[0::1]:7\n"},
    {IP("cache.invalid,127.0.0.1") "cname=alias.invalid,cache.invalid\n", "alias.invalid:7",
     TWO_IPS, "127.0.0.1:7\n"},
    /* Kubernetes' weights fall as pods are added. */
    {SRV("m-2.invalid,7,0,33") SRV("m-0.invalid,7,0,33") SRV("m-1.invalid,7,0,33"), SERVICE,
     "M-0.invalid.:7 50\nm-1.invalid:7 50\n",
     "M-0.invalid.:7 50\nm-1.invalid:7 50\nm-2.invalid:7 50\n"},
    /* The file follows these weights, and then it does not. */
    {SRV("a.invalid,7,0,1") SRV("b.invalid,7,0,2") SRV("c.invalid,8,0,4"), SERVICE,
     "a.invalid:7 100\nb.invalid:7 200\n", "a.invalid:7 100\nb.invalid:7 200\nc.invalid:8 400\n"},
    {SRV("a.invalid,7,0,1") SRV("b.invalid,7,0,2") SRV("c.invalid,8,0,4"), SERVICE,
     "a.invalid:7 100\nb.invalid:7 100\n", "a.invalid:7 100\nb.invalid:7 100\nc.invalid:8 100\n"},
    /* A standby is no member. */
    {SRV("standby.invalid,7,20,0") SRV("a.invalid,7,10,0") SRV("b.invalid,7,10,0"), SERVICE,
     "a.invalid:7\n", "a.invalid:7\nb.invalid:7\n"},
    /* A target with several addresses is one server, at the address that the file has. */
    {SRV("a.invalid,7") SRV("b.invalid,8") IP("a.invalid,127.0.0.1") IP("a.invalid,127.0.0.2")
         IP("b.invalid,127.0.0.3,::1"),
     SERVICE " --by-ip", "127.0.0.2:7\n", "127.0.0.2:7\n127.0.0.3:8\n"},
};

TEST_EACH(the_file_comes_to_match_the_records, KT_COUNT(answers))
{
    test_server *dns = test_start_dns(test_format(TEST_ZONE "%s", answers[row].records));
    test_write("ketama.conf", answers[row].before);
    sync_with(0, dns, answers[row].options);
    ck_assert_str_eq(test_pool_file(), answers[row].after);
    assert_contains(sync_with(0, dns, answers[row].options).out, "No change");
}

/* An SRV record of priority 0, weight 0 and port 7, whose target's first label is given in hex. */
#define RAW_SRV(label) "dns-rr=" SERVICE ",33,000000000007" label "07696e76616c696400\n"

static const struct {
    const char *lines, *options;
    int status;
    const char *message;
} refusals[] = {
    {TEST_ZONE, "cache.invalid:7 --force", 1, "lists no servers"},
    {TEST_ZONE IP("cache.invalid,127.0.0.1"), "cache.invalid", 1, "give --port"},
    {TEST_ZONE "srv-host=" SERVICE "\n", SERVICE " --force", 1, "lists no servers"},
    {TEST_ZONE SRV("a.invalid,7") SRV("b.invalid,7"), SERVICE, 1, "add --by-ip"},
    /* Half an answer. */
    {IP("cache.invalid,127.0.0.1"), "cache.invalid:7 --force", 3, "the AAAA records of"},
    {IP("cache.invalid,::1"), "cache.invalid:7 --force", 3, "the A records of"},
    {TEST_ZONE SRV("a.invalid,7") SRV("b.invalid,7") IP("a.invalid,127.0.0.1"),
     SERVICE " --by-ip --force", 3, "b.invalid has no IP address"},
    /* Targets that would mean more in a pool file: "a\n#: x", "a b", "/a" and "a:1". */
    {TEST_ZONE SRV("a.invalid,7") RAW_SRV("06610a233a2078"), SERVICE " --force", 3, SERVICE},
    {TEST_ZONE SRV("a.invalid,7") RAW_SRV("03612062"), SERVICE " --force", 3, SERVICE},
    {TEST_ZONE SRV("a.invalid,7") RAW_SRV("022f61"), SERVICE " --force", 3, SERVICE},
    {TEST_ZONE SRV("a.invalid,7") RAW_SRV("03613a31"), SERVICE " --force", 3, SERVICE},
    {TEST_ZONE SRV("a.invalid,0"), SERVICE " --force", 3, "no valid host and port"},
    {TEST_ZONE, "cache.invalid:7 --port 8", 2, "different ports"},
    {TEST_ZONE, "cache.invalid:7 --family 5", 2, "4 or 6"},
    {TEST_ZONE, "127.0.0.1", 2, "use --resolver"},
};

TEST_EACH(a_suspect_answer_changes_nothing, KT_COUNT(refusals))
{
    test_server *dns = test_start_dns(refusals[row].lines);
    test_write("ketama.conf", TWO_IPS);
    assert_contains(sync_with(refusals[row].status, dns, refusals[row].options).err,
                    refusals[row].message);
    ck_assert_str_eq(test_pool_file(), TWO_IPS);
}

TEST(a_silent_or_dead_resolver_is_a_failure)
{
    test_server *dns = test_start_dns(TEST_ZONE IP("cache.invalid,127.0.0.1"));
    test_write("ketama.conf", TWO_IPS);
    test_freeze_server(dns);
    assert_contains(sync_with(3, dns, "cache.invalid:7 --timeout 100ms").err, "Timeout");
    test_kill_server(dns);
    assert_contains(sync_with(3, dns, "cache.invalid:7 --timeout 100ms").err, dns->address);
    ck_assert_str_eq(test_pool_file(), TWO_IPS);
}

/* The resolver has the A record, and passes the question for AAAA on to this socket. */
TEST_EACH(an_upstream_that_fails_or_is_silent_for_one_family_changes_nothing, 2)
{
    test_server *upstream = test_reserve_server();
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons(upstream->port),
                                  .sin_addr.s_addr = inet_addr(upstream->host)};
    int listener = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(bind(listener, (struct sockaddr *)&address, sizeof address), 0);
    test_server *dns = test_start_dns(test_format(
        "server=/invalid/%s#%u\n" IP("cache.invalid,127.0.0.1"), upstream->host, upstream->port));
    test_write("ketama.conf", TWO_IPS);
    bool fails = row == 1;
    pid_t sync = test_spawn(test_format(
        "exec ketama server sync --resolver %s --dns cache.invalid:7 --force --timeout %s 2>said",
        dns->address, fails ? "20s" : "1s"));
    int status = 0;
    while (waitpid(sync, &status, fails ? WNOHANG : 0) == 0) {
        enum { IS_REPLY = 0x80, SERVFAIL = 2 };
        uint8_t message[BUFSIZ];
        socklen_t size = sizeof address;
        poll(&(struct pollfd){.fd = listener, .events = POLLIN}, 1, 50);
        ssize_t length = recvfrom(listener, message, sizeof message, MSG_DONTWAIT,
                                  (struct sockaddr *)&address, &size);
        if (length <= 0)
            continue;
        message[2] |= IS_REPLY;
        message[3] = SERVFAIL;
        sendto(listener, message, (size_t)length, 0, (struct sockaddr *)&address, size);
    }
    close(listener);
    ck_assert_int_eq(WEXITSTATUS(status), 3);
    assert_contains(test_read("said").start, "the AAAA records of");
    assert_contains(test_read("said").start, fails ? "failure" : "Timeout");
    ck_assert_str_eq(test_pool_file(), TWO_IPS);
}

TEST(both_families_bring_a_warning)
{
    test_server *dns = test_start_dns(TEST_ZONE IP("cache.invalid,127.0.0.1,::1"));
    test_write("ketama.conf", "127.0.0.1:7\n");
    assert_contains(sync_with(0, dns, "cache.invalid:7").err, "give --family");
}

static const char *many_services(unsigned count)
{
    kt_buffer lines = {0};
    kt_buffer_printf(&lines, TEST_ZONE);
    for (unsigned i = 0; i < count; i++)
        kt_buffer_printf(&lines, SRV("%060u.invalid,7") IP("%060u.invalid,127.0.%u.%u"), i, i,
                         i / 256, i % 256);
    return test_keep(lines.data);
}

TEST(an_answer_too_large_for_udp_comes_complete)
{
    test_server *dns = test_start_dns(many_services(100));
    test_write("ketama.conf", TWO_IPS);
    sync_with(0, dns, SERVICE " --by-ip");
    ck_assert_uint_eq(ketama_pool_count(test_pool(test_pool_file())), 100);
}

TEST(an_answer_too_large_for_tcp_is_a_failure)
{
    test_server *dns = test_start_dns(many_services(1000));
    test_write("ketama.conf", TWO_IPS);
    assert_contains(sync_with(3, dns, SERVICE " --force").err, "truncated");
    ck_assert_str_eq(test_pool_file(), TWO_IPS);
}
