/* Host names, under a resolver of the test's own: no name is ever looked up for real. */
#include "base/span.h"
#include "support/clients.h"

#include <dlfcn.h>
#include <netdb.h>

static const char *resolves_to; /* NULL while the name does not resolve */
static size_t lookups;

/* Stands in for the C library's, in libmemcached too. */
int resolve(const char *name, const char *port, const struct addrinfo *wanted,
            struct addrinfo **found) __asm__("getaddrinfo");

__attribute__((visibility("default"))) int
resolve(const char *name, const char *port, const struct addrinfo *wanted, struct addrinfo **found)
{
    union {
        void *symbol;
        int (*call)(const char *, const char *, const struct addrinfo *, struct addrinfo **);
    } real = {dlsym(RTLD_NEXT, "getaddrinfo")};
    if (name == NULL || strstr(name, ".invalid") == NULL)
        return real.call(name, port, wanted, found);
    lookups++;
    kt_span host;
    kt_span number;
    if (resolves_to == NULL || !kt_span_split(kt_span_of(resolves_to), ':', &host, &number))
        return EAI_NONAME;
    return real.call(test_format("%.*s", KT_SPAN_ARGS(host)), number.start, wanted, found);
}

TEST_EACH(a_name_is_resolved_for_each_connection_and_never_for_placement, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client = test_open_client(test_transports[row], "cache.invalid:11211\n");
    char owner[KETAMA_ADDRESS_SIZE];
    assert_status(ketama_client_locate(client, TEXT("k"), owner, sizeof owner, NULL), KETAMA_OK);
    ck_assert_uint_eq(lookups, 0);
    ketama_diag diag;
    assert_status(ketama_client_delete(client, TEXT("k"), &diag), KETAMA_UNAVAILABLE);
    assert_contains(diag.message, "cache.invalid:11211: cannot resolve the host name");

    for (size_t i = 0; i < fleet.count; i++) {
        resolves_to = fleet.servers[i]->address;
        lookups = 0;
        assert_status(test_set(client, "k", "v"), KETAMA_OK);
        ck_assert_str_eq(test_get(client, "k"), "v");
        ck_assert_uint_eq(lookups, 1);
        ck_assert_pstr_eq(test_peek(fleet.servers[i], "k"), "v");
        test_kill_server(fleet.servers[i]);
    }
}
