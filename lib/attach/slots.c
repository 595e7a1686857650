#include "attach/slots.h"

#include "base/diag.h"
#include "config/address.h"
#include "config/name_table.h"
#include "pool/pool.h"

#include <stdio.h>
#include <stdlib.h>

#define NO_SLOT UINT32_MAX

static uint64_t replies_due(const memcached_st *handle)
{
    uint64_t due = 0;
    for (uint32_t slot = 0; slot < memcached_server_count(handle); slot++)
        due += memcached_server_response_count(memcached_server_instance_by_position(handle, slot));
    return due;
}

void kt_settle(memcached_st *handle)
{
    memcached_flush_buffers(handle);
    memcached_result_st result;
    memcached_result_create(handle, &result);
    /* A reply to a buffered write ends a round of fetching too. */
    uint64_t due = replies_due(handle);
    for (uint64_t before = UINT64_MAX; due > 0 && due < before; due = replies_due(handle)) {
        before = due;
        while (memcached_fetch_result(handle, &result, NULL) != NULL)
            continue;
    }
    memcached_result_free(&result);
    if (due > 0)
        memcached_quit(handle);
}

static uint32_t server_in_slot(const kt_name_table *servers, const memcached_st *handle,
                               uint32_t slot)
{
    const memcached_instance_st *instance = memcached_server_instance_by_position(handle, slot);
    const char *host = memcached_server_name(instance);
    if (host[0] == '/')
        return kt_name_table_find(servers, host);
    char address[KT_ADDRESS_SIZE];
    snprintf(address, sizeof address, strchr(host, ':') != NULL ? "[%s]:%u" : "%s:%u", host,
             memcached_server_port(instance));
    return kt_name_table_find(servers, address);
}

static void unassign(uint32_t *of_server, uint32_t count)
{
    for (uint32_t server = 0; server < count; server++)
        of_server[server] = NO_SLOT;
}

/* Gives a slot to the first server of each address that has one, and counts those. False without
 * memory. */
static bool find_slots(uint32_t *of_server, uint32_t *found, const memcached_st *handle,
                       const ketama_pool *pool)
{
    kt_name_table servers;
    if (!kt_pool_address_table(&servers, pool))
        return false;
    for (uint32_t slot = 0; slot < memcached_server_count(handle); slot++) {
        uint32_t server = server_in_slot(&servers, handle, slot);
        if (server != KT_NO_SERVER && of_server[server] == NO_SLOT) {
            of_server[server] = slot;
            ++*found;
        }
    }
    kt_name_table_clear(&servers);
    return true;
}

/* The weight matters only to libmemcached's own distributions, after a detach. */
static bool append(memcached_st *handle, const ketama_pool *pool, uint32_t server)
{
    const char *host = ketama_pool_host(pool, server);
    uint16_t port = ketama_pool_port(pool, server);
    uint32_t weight = (uint32_t)ketama_pool_weight(pool, server);
    return memcached_success(
        port != 0 ? memcached_server_add_with_weight(handle, host, port, weight)
                  : memcached_server_add_unix_socket_with_weight(handle, host, weight));
}

static bool fill_slots(uint32_t *of_server, memcached_st *handle, const ketama_pool *pool)
{
    uint32_t count = ketama_pool_count(pool);
    uint32_t found = 0;
    unassign(of_server, count);
    if (!find_slots(of_server, &found, handle, pool))
        return false;
    if (found == kt_pool_address_count(pool))
        return true;

    kt_settle(handle);
    if (memcached_server_count(handle) - found >= KT_RETIRED_LIMIT) {
        memcached_servers_reset(handle);
        unassign(of_server, count);
    }
    for (uint32_t server = 0; server < count; server++) {
        if (of_server[server] != NO_SLOT || ketama_pool_first_listed(pool, server) != server)
            continue;
        of_server[server] = memcached_server_count(handle);
        if (!append(handle, pool, server))
            return false;
    }
    return true;
}

ketama_status kt_slots_assign(kt_slots *slots, memcached_st *handle, ketama_pool *pool,
                              ketama_diag *diag)
{
    uint32_t *of_server = calloc(ketama_pool_count(pool), sizeof *of_server);
    if (of_server == NULL || !fill_slots(of_server, handle, pool)) {
        free(of_server);
        if (slots->pool != NULL && !kt_slots_hold(slots, handle))
            memcached_servers_reset(handle);
        return kt_fail_memory(diag);
    }
    for (uint32_t server = 0; server < ketama_pool_count(pool); server++)
        of_server[server] = of_server[ketama_pool_first_listed(pool, server)];
    kt_slots former = *slots;
    *slots = (kt_slots){ketama_pool_retain(pool), of_server, handle->number_of_hosts,
                        handle->server_info.version};
    kt_slots_clear(&former);
    return KETAMA_OK;
}

void kt_slots_drop_retired(kt_slots *slots, memcached_st *handle)
{
    if (kt_slots_hold(slots, handle) && slots->list_length == kt_pool_address_count(slots->pool))
        return;
    kt_settle(handle);
    memcached_servers_reset(handle);
    kt_slots_assign(slots, handle, slots->pool, NULL);
}

void kt_slots_clear(kt_slots *slots)
{
    ketama_pool_release(slots->pool);
    free(slots->of_server);
    *slots = (kt_slots){0};
}
