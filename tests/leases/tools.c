/* The tool's live commands, on servers that hold the placeholders of leases. */
#include "scene.h"
#include "support/command.h"

enum { NEW, OLD };

/* At step 2 of a handoff that moves every key. */
static scene start_handoff(void)
{
    return start_scene(HANDOFF_FROM, LEASES);
}

TEST(migrate_cancels_the_leases_in_its_way)
{
    scene on = start_handoff();
    test_ask(on.fleet.servers[OLD], "mg abandoned N60\r\nms contested 1\r\nx\r\n");
    test_ask(on.fleet.servers[NEW], "mg contested N60\r\nmg loading N60\r\n");
    assert_contains(test_expect(0, "ketama migrate -c pool.conf --apply --no-wait").out,
                    "Moved 1 key ");
    ck_assert_uint_eq(count_placeholders(&on, "abandoned"), 0);
    ck_assert_pstr_eq(test_peek(on.fleet.servers[NEW], "contested"), "x");
    ck_assert_uint_eq(count_placeholders(&on, "loading"), 1);
}

TEST(a_probe_tells_a_lease_from_a_move)
{
    scene on = start_handoff();
    test_ask(on.fleet.servers[NEW], "mg a N3\r\nmg b N60\r\n");
    assert_contains(test_expect(1, "ketama locate -c pool.conf --probe a").out, " moving ");
    assert_contains(test_expect(1, "ketama locate -c pool.conf --probe b").out, " leased ");
    test_ask(on.fleet.servers[OLD], "mg a N3\r\n");
    assert_contains(test_expect(1, "ketama locate -c other.conf --probe a").out, " leased ");
}
