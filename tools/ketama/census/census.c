#include "census/census.h"

#include "cli/figures.h"

#include <stdlib.h>

enum { MOST_NAMES = 10 };

cli_clients cli_take_census(const kt_topology *topology, struct cli_etcd_pool *etcd)
{
    /* No client leaves a note yet, and no agent reports. */
    (void)topology;
    (void)etcd;
    return (cli_clients){.can_see = false};
}

void cli_clients_clear(cli_clients *clients)
{
    for (size_t i = 0; i < clients->count; i++) {
        free(clients->list[i].host);
        free(clients->list[i].way_in);
        free(clients->list[i].release);
    }
    free(clients->list);
    free(clients->gap);
    *clients = (cli_clients){0};
}

static void add(cli_clients *clients, cli_client client)
{
    client.host = cli_need(strdup(client.host));
    client.way_in = cli_need(strdup(client.way_in));
    client.release = cli_need(strdup(client.release));
    clients->list = cli_need(kt_array_grow(clients->list, clients->count, sizeof client));
    clients->list[clients->count++] = client;
}

cli_clients cli_clients_behind(const cli_clients *clients, uint64_t fingerprint)
{
    cli_clients behind = {.can_see = clients->can_see};
    for (size_t i = 0; i < clients->count; i++) {
        if (clients->list[i].is_silent || clients->list[i].fingerprint != fingerprint)
            add(&behind, clients->list[i]);
    }
    return behind;
}

cli_clients cli_clients_owing(const cli_clients *clients)
{
    cli_clients owing = {.can_see = clients->can_see};
    for (size_t i = 0; i < clients->count; i++) {
        if (clients->list[i].owes_hints || clients->list[i].distrusts)
            add(&owing, clients->list[i]);
    }
    return owing;
}

char *cli_clients_names(const cli_clients *clients)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = cli_need(open_memstream(&text, &length));
    for (size_t i = 0; i < KT_MIN(clients->count, MOST_NAMES); i++)
        fprintf(out, "%s%s (%s)", i > 0 ? ", " : "", clients->list[i].host,
                clients->list[i].way_in);
    if (clients->count > MOST_NAMES)
        fprintf(out, " and %zu more", clients->count - MOST_NAMES);
    fclose(out);
    return cli_need(text);
}

json_t *cli_clients_json(const cli_clients *clients)
{
    json_t *array = cli_need(json_array());
    for (const cli_client *client = clients->list; client < clients->list + clients->count;
         client++)
        json_array_append_new(
            array, json_pack("{so so ss}", "host", cli_json_text(kt_span_of(client->host)),
                             "way_in", cli_json_text(kt_span_of(client->way_in)), "fingerprint",
                             cli_fingerprint(client->fingerprint)));
    return array;
}

cli_exit cli_require_current_clients(const kt_topology *topology, struct cli_etcd_pool *etcd)
{
    cli_clients clients = cli_take_census(topology, etcd);
    cli_clients behind = cli_clients_behind(&clients, topology->route_table.fingerprint);
    char *names = cli_clients_names(&behind);
    cli_exit status = CLI_DONE;
    if (behind.count > 0)
        status = cli_fail(CLI_NEGATIVE, "some clients are behind: %s", names);
    else if (!clients.can_see)
        cli_note("cannot see which file the clients have loaded; add `#: announce = yes`");
    free(names);
    cli_clients_clear(&behind);
    cli_clients_clear(&clients);
    return status;
}
