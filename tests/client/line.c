/* Calls that wait for a connection. */
#include "connection/topology.h"
#include "support/files.h"
#include "support/test.h"

#include <pthread.h>

typedef struct caller {
    const kt_target *target;
    kt_admission admission;
    kt_ticket ticket;
} caller;

static void ask(caller *self, bool patient)
{
    kt_time now = kt_now();
    self->admission =
        kt_node_check_out(self->target, &self->ticket, now, now + 20 * KT_SECOND, patient);
}

static void *ask_patiently(void *self)
{
    ask(self, true);
    return NULL;
}

static bool has_line(kt_node *node)
{
    kt_lock(node);
    bool waiting = node->line != NULL;
    kt_unlock(node);
    return waiting;
}

THREADED_TEST(a_call_that_comes_later_does_not_pass_one_that_waits)
{
    test_write("pool.conf", "#: max-connections = 1\na.invalid\n");
    kt_topology *fleet = NULL;
    assert_status(kt_topology_load(&fleet, "pool.conf", (kt_topology_options){0}, NULL), KETAMA_OK);
    caller holder = {.target = fleet->servers[0]};
    ask(&holder, false);
    for (int round = 0; round < 20; round++) {
        ck_assert_int_eq(holder.admission, KT_ADMITTED);
        caller waiter = {.target = holder.target};
        pthread_t thread;
        pthread_create(&thread, NULL, ask_patiently, &waiter);
        while (!has_line(holder.target->node))
            kt_sleep(KT_MILLISECOND);

        kt_node_check_in(holder.target, &(kt_visit){holder.ticket, .verdict = KT_NO_VERDICT});
        ask(&holder, false);
        ck_assert_int_eq(holder.admission, KT_SERVER_BUSY);
        pthread_join(thread, NULL);
        holder = waiter;
    }
    kt_topology_free(fleet);
}
