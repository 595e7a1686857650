#include "live/dump.h"

/* Clears `reason`. */
static bool report(cli_server *server, ketama_status status, kt_buffer *reason)
{
    if (status != KETAMA_OK)
        cli_server_fail(server, "%s", (const char *)cli_need(reason->data));
    kt_buffer_clear(reason);
    return status == KETAMA_OK;
}

static void note_delay(const kt_target *target)
{
    cli_note("waiting for %s, whose LRU crawler is busy with another job", target->server->address);
}

FILE *cli_dump_take(cli_server *server)
{
    if (server->error != NULL)
        return NULL;
    FILE *dump = NULL;
    kt_buffer reason = {0};
    ketama_status status = kt_dump_take(&dump, server->memberships->target, note_delay, &reason);
    if (!report(server, status, &reason))
        return NULL;
    if (server->floor != 0)
        cli_server_check_cas_order(server);
    if (server->error == NULL)
        return dump;
    fclose(dump);
    return NULL;
}

bool cli_dump_read(FILE *dump, cli_server *server, kt_dump_visitor *visit, void *context)
{
    kt_buffer reason = {0};
    return report(server, kt_dump_read(dump, visit, context, &reason), &reason);
}

void cli_dump_scan(cli_server *server, kt_dump_visitor *visit, void *context)
{
    FILE *dump = cli_dump_take(server);
    if (dump == NULL)
        return;
    cli_dump_read(dump, server, visit, context);
    fclose(dump);
}
