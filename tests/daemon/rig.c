#include "daemon/rig.h"

#include "support/pools.h"

#include <inttypes.h>
#include <stdlib.h>

void write_pool(const char *directives, const char *servers)
{
    test_replace("pool.conf", test_format("#: timeout = 60s\n%s%s", directives, servers));
}

test_rig start_rig_on(test_fleet fleet, const char *directives, const char *options)
{
    write_pool(directives, test_server_lines(&fleet, 0, fleet.count, 0));
    test_server *proxy = test_start_proxy("pool.conf", options);
    test_await_log(proxy, "listening on", 1);
    return (test_rig){fleet, proxy, test_dial(proxy)};
}

test_rig start_rig(size_t servers, const char *directives, const char *options)
{
    return start_rig_on(test_start_fleet(servers), directives, options);
}

test_relay *relay_first_server(test_fleet *fleet)
{
    test_relay *relay = test_start_relay(fleet->servers[0]);
    fleet->servers[0] = relay->front;
    return relay;
}

void cut_off(const test_relay *relay)
{
    test_relay_refuse(relay);
    test_relay_reset(relay);
}

const char *key_on(const test_server *server, size_t index)
{
    const ketama_pool *pool = test_pool(test_read("pool.conf").start);
    for (size_t number = 0;; number++) {
        test_key key = test_key_at(number);
        if (strcmp(test_owner(pool, key.text), server->address) == 0 && index-- == 0)
            return test_format("%s", key.text);
    }
}

const char *pool_fingerprint(void)
{
    return test_format("%016" PRIx64,
                       ketama_pool_fingerprint(test_pool(test_read("pool.conf").start)));
}

const char *filler(char letter, size_t length)
{
    return memset(test_keep(calloc(length + 1, 1)), letter, length);
}

const char *store_request(const char *verb, const char *key, const char *value)
{
    return test_format("%s %s 0 0 %zu\r\n%s\r\n", verb, key, strlen(value), value);
}

const char *found_reply(const char *key, const char *value)
{
    return test_format("VALUE %s 0 %zu\r\n%s\r\nEND\r\n", key, strlen(value), value);
}

void assert_serves(int client, const char *key)
{
    assert_reply(client, store_request("set", key, "served"), "STORED\r\n");
    assert_reply(client, test_format("get %s\r\n", key), found_reply(key, "served"));
}

const char *logged_after(const test_server *proxy, const char *text)
{
    test_await_log(proxy, text, 1);
    const char *rest = strstr(test_proxy_log(proxy), text) + strlen(text);
    return test_format("%.*s", (int)strcspn(rest, "\n"), rest);
}

void reload_and_await(const test_server *proxy, const char *text)
{
    size_t known = strlen(test_proxy_log(proxy));
    ck_assert(kill(proxy->process, SIGHUP) == 0);
    await(strstr(test_proxy_log(proxy) + known, text) != NULL);
}

const char *ask_http(const test_server *address, const char *line)
{
    static const char label[] = "Content-Length: ";
    int connection = test_dial(address);
    test_send(connection, test_format("%s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n\r\n", line,
                                      address->address));
    const char *head = test_receive_through(connection, "\r\n\r\n");
    assert_contains(head, label);
    size_t length = strtoul(strstr(head, label) + strlen(label), NULL, 10);
    kt_span body = test_receive(connection, strncmp(line, "HEAD", 4) == 0 ? 0 : length);
    test_await_hangup(connection);
    close(connection);
    return test_format("%s%s", head, body.start);
}
