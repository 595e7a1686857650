#include "study/census.h"

#include "cli/output.h"
#include "config/config.h"

#include <stdlib.h>

enum { SLOTS = 2 * CLI_CENSUS_CAPACITY };

_Static_assert(KT_SERVER_LIMIT <= UINT16_MAX, "a server's index must fit its slot");

cli_census cli_census_new(void)
{
    return (cli_census){.hashes = cli_need(calloc(SLOTS, sizeof(uint64_t))),
                        .servers = cli_need(calloc(SLOTS, sizeof(uint16_t)))};
}

void cli_census_clear(cli_census *census)
{
    free(census->hashes);
    free(census->servers);
    *census = (cli_census){0};
}

static void admit(cli_census *census, uint64_t hash, uint16_t server)
{
    if (hash > UINT64_MAX >> census->halvings)
        return;
    size_t at = hash % SLOTS;
    while (census->hashes[at] != 0 && census->hashes[at] != hash)
        at = (at + 1) % SLOTS;
    if (census->hashes[at] == 0) {
        census->hashes[at] = hash;
        census->servers[at] = server;
        census->count++;
    }
}

/* Starts from an empty slot, so that each hash that stays can only move back toward its own. */
static void halve(cli_census *census)
{
    census->halvings++;
    census->count = 0;
    size_t start = 0;
    while (census->hashes[start] != 0)
        start++;
    for (size_t i = start; i < start + SLOTS; i++) {
        uint64_t hash = census->hashes[i % SLOTS];
        census->hashes[i % SLOTS] = 0;
        if (hash != 0)
            admit(census, hash, census->servers[i % SLOTS]);
    }
}

void cli_census_add(cli_census *census, uint64_t hash, uint32_t server)
{
    admit(census, KT_MAX(hash, 1), (uint16_t)server);
    while (census->count > CLI_CENSUS_CAPACITY)
        halve(census);
}

void cli_census_count(const cli_census *census, uint64_t *keys)
{
    for (size_t i = 0; i < SLOTS; i++) {
        if (census->hashes[i] != 0)
            keys[census->servers[i]] += (uint64_t)1 << census->halvings;
    }
}
