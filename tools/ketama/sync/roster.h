/* The servers that a pool should have, as a set. Each address has one spelling here, so that the
 * same servers make the same roster however they were told. */
#ifndef CLI_SYNC_ROSTER_H
#define CLI_SYNC_ROSTER_H

#include "pool/pool.h"

/* In lower case, with a port, without a trailing dot, and IPv6 in its shortest form. */
typedef struct cli_canonical {
    char text[KT_ADDRESS_SIZE];
} cli_canonical;

cli_canonical cli_canonical_of(const kt_address *address);
cli_canonical cli_canonical_of_server(const kt_server *server);

/* For a host that came over the network. False unless it is a host name or an IP address and
 * nothing more, and the port is not 0. */
bool cli_canonical_of_host(cli_canonical *canonical, kt_span host, uint16_t port);

/* What is absent is NULL or 0. */
typedef struct cli_member {
    const char *address; /* canonical, as is the alias */
    const char *alias;   /* of the same server: a name's IP address, or the reverse */
    const char *name;    /* for name= */
    const char *weight;  /* as a list wrote it */
    uint16_t srv_weight;
    char *storage; /* of the texts, in a roster */
} cli_member;

/* Starts zeroed. */
typedef struct cli_roster {
    cli_member *members;
    uint32_t count;
} cli_roster;

/* Copies the member. */
void cli_roster_add(cli_roster *roster, cli_member member);

/* After the last member: sorts them, with cache-2 before cache-10, and drops repeats. */
void cli_roster_close(cli_roster *roster);

void cli_roster_clear(cli_roster *roster);

/* The addresses of a pool, closed. */
cli_roster cli_roster_of(const ketama_pool *pool);

/* The rest are for a closed roster. `address` may be NULL, and is not looked for among aliases. */
const cli_member *cli_roster_find(const cli_roster *roster, const char *address);

/* Sums up the addresses. */
uint64_t cli_roster_digest(const cli_roster *roster);

#endif
