/* Pools of numbered servers. Server i is at port i + 1, whichever others are listed. */
#ifndef TEST_ALGORITHMS_FLEET_H
#define TEST_ALGORITHMS_FLEET_H

#include "support/pools.h"

typedef struct fleet {
    const char *algorithm;  /* NULL leaves the default */
    const char *directives; /* whole lines, or NULL */
    uint32_t servers;
    uint32_t weights;     /* server i weighs 1 + i % weights; 0 writes none */
    uint32_t zones;       /* server i is in zone i % zones; 0 writes none */
    uint32_t lone_zones;  /* so many of the first servers have a zone each to themselves */
    uint32_t absent_port; /* a server to leave out, or 0 */
    bool reversed;
} fleet;

const char *fleet_text(fleet plan);

/* It lasts until the test ends. */
ketama_pool *fleet_pool(fleet plan);

/* The key's first `count` servers, as ports. Returns how many there are. */
size_t fleet_preference(const ketama_pool *pool, size_t key_number, uint32_t *ports, size_t count);

#endif
