/* A census of a pool's clients: who is active, and at which file. It has two sources: the notes
 * that clients leave on the servers under `announce`, and the agents' reports in etcd. */
#ifndef CLI_CENSUS_CENSUS_H
#define CLI_CENSUS_CENSUS_H

#include "cli/output.h"
#include "connection/topology.h"

struct cli_etcd_pool;

enum { CLI_UNKNOWN_STEP = -1 };

/* The processes of one host that say the same, or its agent. The texts are untrusted. */
typedef struct cli_client {
    char *host;
    char *way_in; /* "library", "async", "stand-in", "proxy" or "agent" */
    char *release;
    uint64_t fingerprint;
    int step;       /* of a handoff, 0 outside one, or CLI_UNKNOWN_STEP */
    bool is_silent; /* an agent that no longer reports. It is behind, whatever it last said */
    bool reload_failed;
    bool owes_hints;
    bool distrusts; /* some server */
} cli_client;

typedef struct cli_clients {
    cli_client *list; /* by host */
    size_t count;
    bool can_see; /* false with neither `announce` nor etcd */
    /* Why some clients may be missing from the list, as a phrase such as "127.0.0.2:11211 and
     * 127.0.0.3:11211 did not answer"; NULL if the census is whole. One server alone that does not
     * answer leaves it whole, if each note has a copy elsewhere. */
    char *gap;
    size_t unanswered; /* servers */
} cli_clients;

/* `topology` may be on any transport, and `etcd` may be NULL. It prints nothing, so it can be
 * called again and again while waiting. Clear the result. */
cli_clients cli_take_census(const kt_topology *topology, struct cli_etcd_pool *etcd);
void cli_clients_clear(cli_clients *clients);

static inline bool cli_clients_are_whole(const cli_clients *clients)
{
    return clients->can_see && clients->gap == NULL;
}

/* These two give a part of a census, to be cleared as well. The first has those that are not at
 * `fingerprint`; the second those that owe hints or distrust a server. */
cli_clients cli_clients_behind(const cli_clients *clients, uint64_t fingerprint);
cli_clients cli_clients_owing(const cli_clients *clients);

/* "web-1 (proxy), web-2 (agent, silent) and 12 more", for cli_fail() and its like, which escape it.
 * The caller frees it. */
char *cli_clients_names(const cli_clients *clients);

/* An array with an object for each. */
json_t *cli_clients_json(const cli_clients *clients);

/* For a handoff step or a migration: requires that every client is at the topology's fingerprint.
 * It names those that are behind and gives CLI_NEGATIVE, or says why the census is not whole and
 * gives CLI_SERVER_FAILED; both messages offer --force. If it cannot see at all, it says so in a
 * note and gives CLI_DONE. */
cli_exit cli_require_current_clients(const kt_topology *topology, struct cli_etcd_pool *etcd);

#endif
