#include "resolver.h"

#include "loop.h"

#include <dlfcn.h>
#include <netdb.h>
#include <stdatomic.h>

static _Atomic(const char *) host;
static atomic_bool released;
static atomic_size_t lookups;
static atomic_size_t slow_lookups;
static atomic_size_t lookups_on_the_loop;

void resolver_point_at(const test_server *server)
{
    host = server != NULL ? server->host : NULL;
}

void resolver_release(void)
{
    released = true;
}

size_t resolver_lookups(void)
{
    return lookups;
}

size_t resolver_slow_lookups(void)
{
    return slow_lookups;
}

size_t resolver_lookups_on_the_loop(void)
{
    return lookups_on_the_loop;
}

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
    struct addrinfo numeric = wanted != NULL ? *wanted : (struct addrinfo){0};
    bool asks_for_a_name = (numeric.ai_flags & AI_NUMERICHOST) == 0;
    numeric.ai_flags |= AI_NUMERICHOST;
    if (name == NULL || strstr(name, ".invalid") == NULL || !asks_for_a_name)
        return real.call(name, port, &numeric, found);

    lookups++;
    lookups_on_the_loop += is_processing();
    if (strncmp(name, "slow", 4) == 0) {
        slow_lookups++;
        for (kt_time give_up = kt_now() + 2 * PATIENCE; !released && kt_now() < give_up;)
            kt_sleep(KT_MILLISECOND);
    }
    const char *address = host;
    return address != NULL ? real.call(address, port, &numeric, found) : EAI_NONAME;
}
