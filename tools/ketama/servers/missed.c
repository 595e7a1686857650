#include "servers/missed.h"

#include "cli/output.h"
#include "client/client.h"

#define WHEN_IT_IS_BACK "Repeat the command when the server is back, or it may serve a stale value"

static void warn_of(const kt_target *target)
{
    kt_node *node = target->node;
    kt_lock(node);
    bool has_missed_write = node->has_missed_write;
    bool is_private = kt_backlog_has_private(&node->backlog);
    int error = node->store_error;
    kt_unlock(node);
    if (!has_missed_write)
        return;
    char reason[KT_REASON_SIZE];
    char folder[PATH_MAX];
    kt_node_failure(node, reason);
    cli_warn("%s missed this write: %s", target->server->address,
             reason[0] != '\0' ? reason : "the server refused it");
    if (target->hint_dir == NULL)
        cli_warn("hint-dir is off, so the missed write is not recorded. " WHEN_IT_IS_BACK);
    else if (is_private && error != 0)
        cli_warn("cannot record the missed write in %s: %s. " WHEN_IT_IS_BACK,
                 kt_hint_dir_path(target->hint_dir, folder), kt_store_error_text(error));
    else
        cli_note("the missed write is recorded in %s. Clients that share those hints will ignore "
                 "that server's stale value, and delete it",
                 kt_hint_dir_path(target->hint_dir, folder));
}

void cli_warn_of_missed_writes(ketama_client *client)
{
    kt_rcu_ref ref = kt_rcu_enter(&client->reloader.rcu);
    const kt_topology *topology = ref.value;
    for (uint32_t i = 0; i < topology->server_count; i++)
        warn_of(topology->servers[i]);
    kt_rcu_leave(&client->reloader.rcu, ref);
}
