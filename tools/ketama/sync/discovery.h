/* Where a roster comes from: a list, a DNS name or an ElastiCache endpoint. */
#ifndef CLI_SYNC_DISCOVERY_H
#define CLI_SYNC_DISCOVERY_H

#include "cli/command.h"
#include "sync/patience.h"
#include "sync/roster.h"

typedef struct cli_discovery cli_discovery;

/* One lookup in progress. */
typedef struct cli_lookup {
    cli_discovery *discovery;
    const ketama_pool *pool;
    cli_roster listed; /* the pool's */
    cli_patience patience;
    cli_roster *answer;
    ketama_diag *diag;
} cli_lookup;

/* Adds to the answer, and prints nothing in a watch. Part of an answer is a failure. */
typedef ketama_status cli_finder(const cli_lookup *lookup);

cli_finder cli_find_in_list;
cli_finder cli_find_addresses;
cli_finder cli_find_services;
cli_finder cli_find_cluster;

typedef enum cli_family { CLI_ANY_FAMILY, CLI_IPV4, CLI_IPV6 } cli_family;

struct cli_discovery {
    const cli_call *call;
    cli_finder *find;
    const char *title;           /* names it in messages */
    const char *advice_if_empty; /* a sentence without its full stop */
    const char *list;            /* a path, or "-" */
    char host[KT_ADDRESS_SIZE];  /* the DNS name, or the endpoint's */
    kt_address_kind host_kind;
    uint16_t port; /* 0 for none */
    cli_family family;
    bool by_ip;
    char resolver[KT_ADDRESS_SIZE]; /* empty for the system's */
    kt_time timeout;
    uint64_t version; /* the newest that the endpoint has given */
};

/* Reports bad usage and returns false. */
bool cli_discovery_init(cli_discovery *discovery, const cli_call *call);

/* Fills in and closes the zeroed `answer`, which is to be cleared either way. `stop` is as in
 * cli_patience. */
ketama_status cli_discover(cli_discovery *discovery, const ketama_pool *pool, int stop,
                           cli_roster *answer, ketama_diag *diag);

/* For the finders. One IP address of a host, by the discovery's resolver. */
ketama_status cli_resolve(const cli_lookup *lookup, const char *host, cli_canonical *address);

/* True if the pool's ring hashes a host name together with its IP address, as HOST/IP:PORT. */
bool cli_hashes_ip(const ketama_pool *pool);

#endif
