#include "placement/counting.h"

#include "pool/diff.h"
#include "support/pools.h"

#include <math.h>
#include <stdlib.h>

enum { KEYS = 10000 };

static void assert_close(double exact, size_t counted, const char *what, const char *pool)
{
    const double error = sqrt(fabs(exact * (1 - exact)) / KEYS);
    require(fabs(exact - (double)counted / KEYS) <= 5 * error + 1.5 / KEYS,
            "%s is %f, but %zu of %d keys were counted in:\n%s", what, exact, counted, KEYS, pool);
}

ketama_change assert_diff_is_true(const char *before, const char *after)
{
    const ketama_pool *old = test_pool(before);
    const ketama_pool *new = test_pool(after);
    size_t *owned = test_keep(calloc(ketama_pool_count(new), sizeof *owned));
    size_t moved = 0;
    for (size_t i = 0; i < KEYS; i++) {
        const test_key key = test_key_at(kt_mix(i) >> 8);
        const uint32_t owner = ketama_pool_locate(new, key.text, key.length);
        owned[owner]++;
        moved += strcmp(test_owner(old, key.text), ketama_pool_address(new, owner)) != 0;
    }

    kt_diff diff;
    assert_status(kt_diff_compute(&diff, old, new, kt_span_of(""), NULL), KETAMA_OK);
    const ketama_change change = diff.change;
    ck_assert(!change.sampled);
    assert_close(change.moved, moved, "the share that moves", after);
    for (uint32_t server = 0; server < ketama_pool_count(new); server++)
        assert_close(diff.after[server].share, owned[server], "a server's share", after);
    kt_diff_clear(&diff);
    return change;
}
