/* Calls that wait for a connection. */
#include "connection/topology.h"
#include "support/files.h"
#include "support/test.h"

typedef struct caller {
    kt_waker waker;
    kt_waiter waiter;
    kt_ticket ticket;
} caller;

static bool ask(caller *self, const kt_target *target)
{
    self->waiter.waker = &self->waker;
    atomic_store(&self->waker.woken, false);
    return kt_node_check_out(target, target->options, &self->ticket, &self->waiter, 0);
}

TEST(a_call_that_comes_later_does_not_pass_one_that_waits)
{
    test_write("pool.conf", "#: max-connections = 1\na.invalid\n");
    kt_topology *topology = NULL;
    assert_status(kt_topology_load(&topology, "pool.conf", (kt_topology_options){0}, NULL),
                  KETAMA_OK);
    const kt_target *target = topology->servers[0];
    caller callers[2] = {0};
    kt_waker_init(&callers[0].waker);
    kt_waker_init(&callers[1].waker);
    ck_assert(ask(&callers[0], target));
    ck_assert(!ask(&callers[1], target));
    for (size_t round = 0; round < 20; round++) {
        caller *holder = &callers[round % 2];
        caller *waiter = &callers[1 - round % 2];
        ck_assert(!atomic_load(&waiter->waker.woken));
        kt_node_report(target->node, &holder->ticket, &(kt_report){.fate = KT_CLOSED}, 0);
        ck_assert(atomic_load(&waiter->waker.woken));
        ck_assert(!ask(holder, target));
        ck_assert(ask(waiter, target));
    }
    kt_topology_free(topology);
}
