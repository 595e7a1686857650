#include "model.h"

#define EVICTIONS (DEED(EVICT_OLD) | DEED(EVICT_NEW))
#define UPDATES (DEED(WRITE) | DEED(DELETE) | DEED(REPLACE))

typedef enum replication { ONE_COPY, REPLICAS, OVERLAPPING_UPDATES } replication;

static model three_of(unsigned deeds, unsigned earlier_step, replication mode)
{
    return (model){.actors = 3,
                   .deeds = deeds,
                   .earlier_step = earlier_step,
                   .replicated = mode != ONE_COPY,
                   .updates_overlap = mode == OVERLAPPING_UPDATES,
                   .wait_limit = 1,
                   .left_out = KT_HANDOFF_DONE};
}

static void assert_no_fault(model rules)
{
    const char *fault = model_find_fault(rules);
    require(fault == NULL, "%s", fault);
}

/* Handoffs. */

static model any_three(unsigned earlier_step, replication mode, kt_handoff_stage left_out)
{
    model rules = three_of(UPDATES | EVICTIONS | DEED(READ) | DEED(CAS) | DEED(CAS_DELETE) |
                               DEED(MOVE) | DEED(ADD) | DEED(TOUCH),
                           earlier_step, mode);
    rules.left_out = left_out;
    return rules;
}

TEST_EACH(no_interleaving_of_neighbouring_steps_serves_a_stale_value, 2 * 3)
{
    assert_no_fault(any_three((unsigned)row % 3, row >= 3 ? REPLICAS : ONE_COPY, KT_HANDOFF_DONE));
}

TEST(a_read_finds_a_key_at_any_moment_of_its_move)
{
    model rules = three_of(DEED(READ) | DEED(MOVE), 1, ONE_COPY);
    rules.expects_hits = true;
    assert_no_fault(rules);
    rules.wait_limit = 0;
    assert_contains(model_find_fault(rules), "not found");
}

static const struct {
    kt_handoff_stage stage;
    const char *fault;
} parts[] = {
    {KT_WRITE_CLEAR_OTHER, "stale"}, {KT_WRITE_OWN, ""},         {KT_WRITE_CLEAR_OTHER_AGAIN, ""},
    {KT_DELETE_OWN, "stale"},        {KT_DELETE_OTHER, "stale"}, {KT_DELETE_OWN_AGAIN, "stale"},
};

TEST_EACH(leaving_out_any_part_of_a_write_or_delete_is_caught, KT_COUNT(parts))
{
    assert_contains(model_find_fault(any_three(1, ONE_COPY, parts[row].stage)), parts[row].fault);
}

TEST(with_replicas_a_cas_must_clear_the_other_place_first_too)
{
    assert_contains(model_find_fault(any_three(1, REPLICAS, KT_ACT_CLEAR_FIRST)), "stale");
}

TEST(without_the_key_lock_replicas_would_serve_a_stale_value)
{
    assert_contains(model_find_fault(any_three(0, OVERLAPPING_UPDATES, KT_HANDOFF_DONE)), "stale");
}

/* Leases and repair. */

/* Where the other loads do less than this one, they only read. */
#define FILLS (DEED(ANY_LOAD) | DEED(REPAIR))

static model three_with_leases(unsigned earlier_step, replication mode)
{
    model rules = three_of(FILLS | UPDATES | EVICTIONS | DEED(EVICT_KEEPER) | DEED(READ) |
                               DEED(MOVE) | DEED(ADD) | DEED(CAS) | DEED(TOUCH),
                           earlier_step, mode);
    rules.has_placeholders = true;
    return rules;
}

TEST_EACH(no_interleaving_of_leases_and_repairs_with_any_command_serves_a_stale_value, 2 * 3)
{
    model rules = three_with_leases((unsigned)row % 3, row >= 3 ? REPLICAS : ONE_COPY);
    if (rules.replicated && rules.earlier_step == 1) { /* too many states to take all at once */
        model refreshes = rules;
        refreshes.deeds = DEED(REFRESH) | DEED(WRITE) | DEED(DELETE) | DEED(READ) | DEED(MOVE) |
                          EVICTIONS | DEED(EVICT_KEEPER);
        assert_no_fault(refreshes);
        rules.deeds = (rules.deeds & ~DEED(ANY_LOAD)) | DEED(LATE_LOAD);
    }
    assert_no_fault(rules);
}

/* The updates are deletes, which need no key lock. Replicas in a handoff have too many states. */
TEST_EACH(nor_does_one_of_four_updates_loads_moves_repairs_and_evictions, 3 + 1)
{
    model rules = three_with_leases((unsigned)row % 3, row >= 3 ? OVERLAPPING_UPDATES : ONE_COPY);
    rules.is_one_step = rules.replicated;
    rules.actors = 4;
    rules.deeds =
        DEED(DELETE) | DEED(LOAD) | DEED(MOVE) | DEED(REPAIR) | EVICTIONS | DEED(EVICT_KEEPER);
    assert_no_fault(rules);
}

static const struct {
    dropped_rule rule;
    replication mode;
    unsigned deeds;
} needed_rules[] = {
    {LEASE_BEFORE_LOAD, ONE_COPY, DEED(LOAD) | DEED(DELETE)},
    {FILL_BY_CAS, ONE_COPY, DEED(LOAD) | DEED(DELETE)},
    {FILL_BY_CAS, ONE_COPY, DEED(LATE_LOAD) | DEED(DELETE)},
    {FILL_BY_CAS, ONE_COPY, DEED(ANY_LOAD) | DEED(DELETE)},
    {FILL_BY_CAS, ONE_COPY, DEED(REFRESH) | DEED(DELETE)},
    {LEASE_AT_EVERY_REPLICA, REPLICAS, DEED(REFRESH) | DEED(DELETE)},
    {FILL_BY_CAS, REPLICAS, DEED(REPAIR) | DEED(DELETE)},
    {LEASE_AT_EVERY_REPLICA, REPLICAS, DEED(LOAD) | DEED(DELETE)},
    {WAIT_BEFORE_REPAIR, REPLICAS, DEED(REPAIR) | DEED(DELETE)},
    {CANCEL_BY_REFUSED_WRITE, ONE_COPY, DEED(LOAD) | DEED(REPLACE)},
};

TEST_EACH(dropping_any_rule_of_leases_or_repair_is_caught, KT_COUNT(needed_rules))
{
    model rules = three_with_leases(0, needed_rules[row].mode);
    rules.actors = 2;
    rules.deeds = needed_rules[row].deeds;
    assert_no_fault(rules);
    rules.dropped = needed_rules[row].rule;
    assert_contains(model_find_fault(rules), "stale");
}

TEST(in_a_handoff_a_write_that_finds_no_key_must_clear_the_other_replicas)
{
    model rules = three_with_leases(1, REPLICAS);
    rules.left_out = KT_ABSENT_OWN;
    rules.deeds = DEED(LOAD) | DEED(REPLACE) | DEED(EVICT_KEEPER);
    assert_contains(model_find_fault(rules), "stale");
}
