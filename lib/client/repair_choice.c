#include "client/repair_choice.h"

#include "hash/hash.h"

enum { CREDIT_FOR_A_LACK = 8, CREDIT_LIMIT = 4096 };

#define SPOT_CHECK_GAP (250 * KT_MILLISECOND)

void kt_add_repair_credit(kt_node *node)
{
    if (atomic_load(&node->repair_credit) < CREDIT_LIMIT)
        atomic_fetch_add(&node->repair_credit, CREDIT_FOR_A_LACK);
}

/* A replica other than the one that answered, or NULL. */
static kt_node *find_credit(const kt_key_op *read)
{
    for (size_t i = 0; i < read->own.replicas; i++) {
        const kt_target *target = read->own.targets[i];
        if (target->server->address != read->result.server &&
            atomic_load(&target->node->repair_credit) > 0)
            return target->node;
    }
    return NULL;
}

/* Once a second for each key, or the hot ones would use up all credit. */
static bool is_new_key(kt_repair_choice *choice, kt_span key, kt_time now)
{
    uint64_t hash = kt_xxh3(key.start, key.length, (uint64_t)(now / KT_SECOND));
    unsigned mark = (unsigned)(hash >> 32);
    return atomic_exchange(&choice->checked[hash % KT_CHECKED_KEYS], mark) != mark;
}

/* Never for a client's first hit, so that a brief process starts no thread. */
static bool takes_spot_check(kt_repair_choice *choice, kt_time now)
{
    kt_time due = atomic_load(&choice->next_spot_check);
    return now >= due &&
           atomic_compare_exchange_strong(&choice->next_spot_check, &due, now + SPOT_CHECK_GAP) &&
           due != 0;
}

/* For a key that the first replica had. */
static bool is_worth_checking(kt_repair_choice *choice, const kt_operation *read)
{
    const kt_key_op *op = &read->driver->op;
    kt_time now = read->group->engine->now;
    kt_node *creditor = find_credit(op);
    if (creditor == NULL)
        return read->group->state->zone != NULL && takes_spot_check(choice, now);
    if (!is_new_key(choice, op->own.key, now))
        return false;
    atomic_fetch_sub(&creditor->repair_credit, 1);
    return true;
}

/* A hint has only the key's name to find its copies by, so no copy may be made where that fails. */
static bool name_tells_place(const kt_operation *read)
{
    if (read->choices->routing_key.length == 0)
        return true;
    char room[KT_KEY_LIMIT];
    const kt_replica_set *own = &read->driver->op.own;
    kt_replica_set by_name = kt_topology_replica_set(
        read->topology, read->pool_config,
        kt_stored_key_of(read->pool_config, read->routed.request.command.key, room));
    return memcmp(by_name.targets, own->targets, own->replicas * sizeof *own->targets) == 0;
}

bool kt_chooses_repair(kt_repair_choice *choice, const kt_operation *read)
{
    const kt_key_op *op = &read->driver->op;
    if (op->missed_at != NULL)
        kt_add_repair_credit(op->missed_at->node);
    bool may_lack = op->is_second_opinion ? op->missed_at != NULL : is_worth_checking(choice, read);
    return may_lack && name_tells_place(read);
}
