#include "attach/fleet.h"

#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>

enum { FLEET_LIMIT = 8, ROUTED_KEYS = 3000 };

static test_server *servers[FLEET_LIMIT];
static uint64_t own_connections[FLEET_LIMIT];

test_server *fleet_server(char letter)
{
    test_server **server = &servers[letter - 'a'];
    if (*server == NULL)
        *server = test_start_server("");
    return *server;
}

const ketama_pool *fleet_write(const char *text)
{
    test_replace(POOL_FILE, test_format(EAGER "%s", text));
    return test_pool(text);
}

const ketama_pool *fleet_list(const char *letters)
{
    const char *text = "";
    for (const char *letter = letters; *letter != '\0'; letter++)
        text = test_format("%s%s %d\n", text, fleet_server(*letter)->address, *letter - 'a' + 4);
    return fleet_write(text);
}

const char *fleet_idle_servers(unsigned first, unsigned count)
{
    kt_buffer text = {0};
    for (unsigned port = first; port < first + count; port++)
        kt_buffer_printf(&text, "idle.invalid:%u\n", port);
    return test_keep(text.data);
}

ketama_memcached *fleet_attach(memcached_st *handle)
{
    ketama_memcached *attached = NULL;
    ketama_diag diag;
    require(ketama_memcached_attach(&attached, handle, POOL_FILE, &diag) == KETAMA_OK, "%s",
            diag.message);
    return attached;
}

void fleet_refresh(ketama_memcached *attached)
{
    ketama_diag diag;
    require(ketama_memcached_refresh(attached, &diag) == KETAMA_OK, "%s", diag.message);
}

void fleet_set(memcached_st *handle, const char *key, const char *value)
{
    memcached_return_t result = memcached_set(handle, key, strlen(key), value, strlen(value), 0, 0);
    require(result == MEMCACHED_SUCCESS, "set %s: %s", key, memcached_strerror(handle, result));
}

void fleet_close(memcached_st *handle)
{
    ketama_memcached_detach(ketama_memcached_of(handle));
    memcached_free(handle);
}

const char *fleet_get(memcached_st *handle, const char *key)
{
    memcached_return_t result = MEMCACHED_FAILURE;
    char *value = memcached_get(handle, key, strlen(key), NULL, NULL, &result);
    require(result == MEMCACHED_SUCCESS || result == MEMCACHED_NOTFOUND, "get %s: %s", key,
            memcached_strerror(handle, result));
    return value != NULL ? test_keep(value) : NULL;
}

void assert_held_by_owner(const ketama_pool *pool, const char *hashed_key, const char *stored_key,
                          const char *value)
{
    size_t holders = 0;
    for (size_t i = 0; i < FLEET_LIMIT; i++) {
        if (servers[i] == NULL || servers[i]->process == 0)
            continue;
        const char *held = test_peek(servers[i], stored_key);
        own_connections[i]++;
        if (held == NULL || strcmp(held, value) != 0)
            continue;
        require(strcmp(servers[i]->address, test_owner(pool, hashed_key)) == 0,
                "%s is at %s, not %s", stored_key, servers[i]->address,
                test_owner(pool, hashed_key));
        holders++;
    }
    require(holders == 1, "no server holds %s", stored_key);
}

void assert_stores_by(memcached_st *handle, const ketama_pool *pool)
{
    static unsigned round;
    const char *value = test_format("round %u", ++round);
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        fleet_set(handle, key.text, value);
        assert_held_by_owner(pool, key.text, key.text, value);
        assert_contains(fleet_get(handle, key.text), value);
    }
}

void assert_routes_by(memcached_st *handle, const ketama_pool *pool)
{
    for (size_t i = 0; i < ROUTED_KEYS; i++) {
        test_key key = test_key_at(i);
        uint32_t owner = ketama_pool_locate(pool, key.text, key.length);
        const memcached_instance_st *chosen =
            memcached_server_by_key(handle, key.text, key.length, NULL);
        require(chosen != NULL &&
                    strcmp(memcached_server_name(chosen), ketama_pool_host(pool, owner)) == 0 &&
                    memcached_server_port(chosen) == ketama_pool_port(pool, owner),
                "%s does not go to %s", key.text, ketama_pool_address(pool, owner));
    }
}

uint64_t fleet_connections(char letter)
{
    return test_stat(fleet_server(letter), "total_connections") - ++own_connections[letter - 'a'];
}
