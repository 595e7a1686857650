#include "edit/nearest.h"

#include "base/suggest.h"

#define FAR SIZE_MAX

/* All that are equally near. One alone would be a guess, and this may be for a removal. */
typedef struct nearest {
    size_t distance;
    size_t count;
    const char *first, *second;
} nearest;

static void offer(nearest *found, const char *candidate, size_t distance)
{
    if (distance < found->distance) {
        *found = (nearest){distance, 1, candidate, NULL};
    } else if (distance == found->distance && distance != FAR) {
        found->second = found->count == 1 ? candidate : found->second;
        found->count++;
    }
}

static size_t edits_between(kt_span typed, const char *candidate)
{
    kt_suggestion suggestion = {.typed = typed};
    kt_suggestion_offer(&suggestion, candidate);
    return suggestion.best != NULL ? suggestion.distance : FAR;
}

/* The right host is nearest, whatever its port and domain. Otherwise like is compared with like. */
static size_t address_distance(const kt_address *typed, const kt_server *server)
{
    kt_span host = kt_span_of(server->host);
    kt_span domain;
    if (server->kind == KT_ADDRESS_NAME)
        kt_span_split(host, '.', &host, &domain);
    if (kt_span_is_any_case(typed->host, server->host) || kt_span_equal(typed->host, host))
        return 0;
    return edits_between(typed->spelling, typed->has_port ? server->address : server->host);
}

void cli_suggest_server(kt_buffer *advice, const ketama_pool *pool, kt_span typed)
{
    kt_address address;
    if (kt_address_parse(&address, typed, NULL, 0, NULL) != KETAMA_OK)
        address = (kt_address){.spelling = typed, .host = typed, .has_port = true};
    nearest found = {.distance = FAR};
    for (uint32_t i = 0; i < pool->config.server_count; i++) {
        const kt_server *server = &pool->config.servers[i];
        size_t by_address = server->first == i ? address_distance(&address, server) : FAR;
        size_t by_name = server->name != NULL ? edits_between(typed, server->name) : FAR;
        offer(&found, by_name < by_address ? server->name : server->address,
              KT_MIN(by_name, by_address));
    }
    if (found.count == 1)
        kt_buffer_printf(advice, "; did you mean %s?", found.first);
    else if (found.count == 2)
        kt_buffer_printf(advice, "; did you mean %s or %s?", found.first, found.second);
    else if (found.count > 2)
        kt_buffer_printf(advice, "; did you mean %s or %s? The file has %zu more like them",
                         found.first, found.second, found.count - 2);
    else
        kt_buffer_printf(advice, "; give an address or a name from that file");
}
