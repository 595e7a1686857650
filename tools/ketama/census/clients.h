/* A list of a pool's clients, and the ways to pick from it and to show it. */
#ifndef CLI_CENSUS_CLIENTS_H
#define CLI_CENSUS_CLIENTS_H

#include "base/buffer.h"
#include "cli/output.h"

enum { CLI_UNKNOWN_STEP = -1 };

/* The processes of one host that say the same, or its agent. The texts are untrusted. */
typedef struct cli_client {
    char *host;
    char *way_in; /* "library", "async", "stand-in", "proxy" or "agent" */
    char *release;
    char *error; /* why an agent cannot follow, which makes it behind; or "" */
    uint64_t fingerprint;
    int step;         /* of a handoff, 0 outside one, or CLI_UNKNOWN_STEP */
    size_t processes; /* a shared note counts as one */
    bool is_shared;   /* so there may be more of them */
    bool is_silent;   /* an agent that no longer reports. It too is behind */
    bool is_loading;  /* an agent whose host may have later files than it reports. So is that */
    bool reload_failed;
    bool owes_hints;
    bool distrusts; /* some server */
} cli_client;

typedef struct cli_clients {
    cli_client *list; /* by host */
    size_t count;
    /* Why no client can be seen, as without `announce` and agents; or NULL. */
    const char *blindness;
    /* Why some clients may be missing from the list, as a phrase such as "127.0.0.2:11211 and
     * 127.0.0.3:11211 did not answer"; or NULL. One silent server alone leaves no gap, if each note
     * has a copy elsewhere. */
    char *gap;
    size_t unanswered; /* servers */
    bool lacks_agents; /* etcd was asked, and knows none */
} cli_clients;

void cli_clients_clear(cli_clients *clients);

/* Takes over the texts. Sort the list when all are added, which also merges those that say the
 * same. */
void cli_clients_add(cli_clients *clients, cli_client client);
void cli_clients_sort(cli_clients *clients);

/* Adds to `gap`. */
void cli_clients_note_gap(cli_clients *clients, const char *format, ...) KT_PRINTF(2);

static inline bool cli_clients_are_complete(const cli_clients *clients)
{
    return clients->blindness == NULL && clients->gap == NULL;
}

static inline bool cli_client_is_behind(const cli_client *client, uint64_t fingerprint)
{
    return client->fingerprint != fingerprint || client->is_silent || client->is_loading ||
           client->error[0] != '\0';
}

/* Those that are not at `fingerprint`, to be cleared as well. */
cli_clients cli_clients_behind(const cli_clients *clients, uint64_t fingerprint);

size_t cli_clients_count_hosts(const cli_clients *clients);

/* What is amiss, as in ", reload failed, pending hints". Clear it. */
kt_buffer cli_client_troubles(const cli_client *client);

/* Says what to do about each such trouble that any client has. */
void cli_advise_on_troubles(const cli_clients *clients);

/* "web-1 (proxy), web-2 (agent, silent) and 12 more", for cli_fail() and its like, which escape it.
 * The caller frees it. */
char *cli_clients_names(const cli_clients *clients);

/* An array with an object for each. */
json_t *cli_clients_json(const cli_clients *clients);

#endif
