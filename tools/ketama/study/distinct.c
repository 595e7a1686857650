#include "study/distinct.h"

#include "cli/output.h"
#include "config/config.h"

#include <stdlib.h>

enum { SLOTS = 2 * CLI_DISTINCT_CAPACITY };

_Static_assert(KT_SERVER_LIMIT <= UINT16_MAX, "a server's index must fit its slot");

cli_distinct cli_distinct_new(void)
{
    return (cli_distinct){.hashes = cli_need(calloc(SLOTS, sizeof(uint64_t))),
                          .servers = cli_need(calloc(SLOTS, sizeof(uint16_t)))};
}

void cli_distinct_clear(cli_distinct *set)
{
    free(set->hashes);
    free(set->servers);
    *set = (cli_distinct){0};
}

static void admit(cli_distinct *set, uint64_t hash, uint16_t server)
{
    if (hash > UINT64_MAX >> set->halvings)
        return;
    size_t at = hash % SLOTS;
    while (set->hashes[at] != 0 && set->hashes[at] != hash)
        at = (at + 1) % SLOTS;
    if (set->hashes[at] == 0) {
        set->hashes[at] = hash;
        set->servers[at] = server;
        set->count++;
    }
}

/* Starts from an empty slot, so that each hash that stays can only move back toward its own. */
static void halve(cli_distinct *set)
{
    set->halvings++;
    set->count = 0;
    size_t start = 0;
    while (set->hashes[start] != 0)
        start++;
    for (size_t i = start; i < start + SLOTS; i++) {
        uint64_t hash = set->hashes[i % SLOTS];
        set->hashes[i % SLOTS] = 0;
        if (hash != 0)
            admit(set, hash, set->servers[i % SLOTS]);
    }
}

void cli_distinct_add(cli_distinct *set, uint64_t hash, uint32_t server)
{
    admit(set, KT_MAX(hash, 1), (uint16_t)server);
    while (set->count > CLI_DISTINCT_CAPACITY)
        halve(set);
}

void cli_distinct_count(const cli_distinct *set, uint64_t *keys)
{
    for (size_t i = 0; i < SLOTS; i++) {
        if (set->hashes[i] != 0)
            keys[set->servers[i]] += (uint64_t)1 << set->halvings;
    }
}
