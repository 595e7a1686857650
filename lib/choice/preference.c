#include "pool/pool.h"

static void extend(kt_picks *picks, const ketama_pool *pool, kt_span key, size_t goal, bool by_zone)
{
    if (picks->count >= goal)
        return;
    kt_picks_aim(picks, goal, by_zone, pool->layout.count);
    pool->algorithm->order(pool->state, key.start, key.length, picks);
}

size_t ketama_pool_preference(const ketama_pool *pool, const char *key, size_t length,
                              uint32_t *servers, size_t count)
{
    if (count == 1) {
        servers[0] = ketama_pool_locate(pool, key, length);
        return 1;
    }
    const kt_spread *spread = &pool->spread;
    kt_span hashed = kt_layout_hashed_part(&pool->layout, (kt_span){key, length});
    kt_picks picks; /* not zeroed, since it has room for the largest pool */
    picks.spread = spread;
    picks.servers = servers;
    picks.count = 0;
    if (spread->zone_count > 1)
        extend(&picks, pool, hashed, KT_MIN(count, spread->zone_count), true);
    extend(&picks, pool, hashed, KT_MIN(count, spread->owner_count), false);
    return picks.count;
}
