#include "relay/shared_servers.h"

#include "cli/output.h"
#include "connection/shared_backlog.h"
#include "engine/recovery.h"
#include "relay/batch.h"

const kt_hint_dir *relay_first_folder(const kt_topology *topology)
{
    const kt_hint_dir *dir = NULL;
    for (uint32_t i = 0; i < topology->server_count && dir == NULL; i++)
        dir = topology->servers[i]->hint_dir;
    return dir;
}

const kt_target *relay_find_server(const kt_topology *topology, uint64_t server)
{
    for (uint32_t i = 0; i < topology->server_count; i++) {
        const kt_target *target = topology->servers[i];
        if (target->node->id == server && target->hint_dir != NULL)
            return target;
    }
    return NULL;
}

/* NULL if the server's pending hints are not known. A feed can read a record before the doorbell
 * rings for it, so this reads the log whether it has rung or not. */
static const kt_target *catch_up_with(const kt_topology *topology, uint64_t server)
{
    const kt_target *target = relay_find_server(topology, server);
    return target != NULL && kt_catch_up_with_log(target) == 0 ? target : NULL;
}

void relay_drop_delivered(kt_buffer *batch, const kt_topology *topology)
{
    kt_buffer pending = {0};
    kt_span rest = kt_buffer_span(batch);
    relay_batch_open(&rest);
    kt_time now = kt_now();
    const kt_target *target = NULL;
    uint64_t server = 0;
    for (kt_record miss; relay_batch_next(&rest, &server, &miss);) {
        if (target == NULL || target->node->id != server)
            target = catch_up_with(topology, server);
        if (target == NULL || kt_standing_of(target, miss.body, now).trust.suspect)
            relay_batch_add(&pending, server, &miss);
    }
    cli_need(pending.failed ? NULL : &pending);
    kt_buffer_clear(batch);
    *batch = pending;
}
