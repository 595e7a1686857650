/* libmemcached's own test of a server. */
#include "setups.h"
#include "support/command.h"

enum { MEMCCAPABLE_TESTS = 27 };

static const setup_id pools[] = {PLAIN, REPLICAS, HANDOFF_TO, HANDOFF_FROM};

static size_t count_passes(const test_server *proxy, const char *protocol)
{
    const char *out =
        test_expect(0, "memccapable -h %s -p %u -t 20 -v %s", proxy->host, proxy->port, protocol)
            .out;
    size_t passes = 0;
    for (const char *at = strstr(out, "[pass]"); at != NULL; at = strstr(at + 1, "[pass]"))
        passes++;
    return passes;
}

TEST_EACH(memccapable_passes_in_text_and_in_binary, KT_COUNT(pools))
{
    proxy_scene scene = start_scene(pools[row], "");
    ck_assert_uint_eq(count_passes(scene.proxy, "-a"), MEMCCAPABLE_TESTS);
    ck_assert_uint_eq(count_passes(scene.proxy, "-b"), MEMCCAPABLE_TESTS);
}
