#include "stand-in/server_list.h"

#include <stdlib.h>

/* A real instance starts with bools, so never with these bytes. */
#define TAG UINT64_C(0x6b6574616d612121)

/* The strings follow the instances. */
static kt_server_list *create(uint32_t count, size_t text_size, char **text)
{
    kt_server_list *list = malloc(sizeof *list + count * sizeof *list->instances + text_size);
    if (list != NULL) {
        list->count = count;
        *text = (char *)&list->instances[count];
    }
    return list;
}

static kt_instance instance_at(const char *address, const char *host, uint16_t port)
{
    return (kt_instance){.tag = TAG,
                         .address = address,
                         .host = host,
                         .port = port,
                         .is_socket = host[0] == '/',
                         .version = {UINT8_MAX, UINT8_MAX, UINT8_MAX}};
}

static const char *put_string(char **text, const char *string)
{
    char *copy = *text;
    *text = stpcpy(copy, string) + 1;
    return copy;
}

static kt_server_list *publish(kt_server_lists *lists, kt_server_list *list)
{
    list->former = atomic_load(lists);
    while (!atomic_compare_exchange_weak(lists, &list->former, list))
        continue;
    return list;
}

static bool lists_topology(const kt_server_list *list, const kt_topology *topology)
{
    bool is_same = list != NULL && list->count == topology->server_count;
    for (uint32_t i = 0; is_same && i < list->count; i++)
        is_same = strcmp(list->instances[i].address, topology->servers[i]->server->address) == 0;
    return is_same;
}

kt_server_list *kt_server_list_of(kt_server_lists *lists, const kt_topology *topology)
{
    kt_server_list *list = atomic_load(lists);
    if (lists_topology(list, topology))
        return list;

    size_t text_size = 0;
    for (uint32_t i = 0; i < topology->server_count; i++) {
        const kt_server *server = topology->servers[i]->server;
        text_size += strlen(server->address) + strlen(server->host) + 2;
    }
    char *text = NULL;
    if ((list = create(topology->server_count, text_size, &text)) == NULL)
        return NULL;
    for (uint32_t i = 0; i < list->count; i++) {
        const kt_server *server = topology->servers[i]->server;
        const char *address = put_string(&text, server->address);
        list->instances[i] = instance_at(address, put_string(&text, server->host), server->port);
    }
    return publish(lists, list);
}

kt_server_list *kt_server_list_of_path(kt_server_lists *lists, const char *path)
{
    kt_server_list *list = atomic_load(lists);
    char *text = NULL;
    if (list != NULL || (list = create(1, strlen(path) + 1, &text)) == NULL)
        return list;
    const char *copy = put_string(&text, path);
    list->instances[0] = instance_at(copy, copy, 0);
    return publish(lists, list);
}

void kt_server_lists_clear(kt_server_lists *lists)
{
    for (kt_server_list *list = atomic_exchange(lists, NULL); list != NULL;) {
        kt_server_list *former = list->former;
        free(list);
        list = former;
    }
}

kt_instance *kt_server_list_find(kt_server_list *list, const char *address)
{
    for (uint32_t i = 0; list != NULL && i < list->count; i++) {
        if (kt_same_address(list->instances[i].address, address))
            return &list->instances[i];
    }
    return NULL;
}

const kt_instance *kt_instance_of(const memcached_instance_st *instance)
{
    uint64_t tag = 0;
    if (instance != NULL)
        memcpy(&tag, instance, sizeof tag);
    return tag == TAG ? (const kt_instance *)instance : NULL;
}
