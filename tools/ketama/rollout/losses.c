#include "rollout/losses.h"

#include "admin/ask.h"
#include "admin/line_stream.h"
#include "servers/fan_out.h"

#include <stdlib.h>

typedef bool server_test(const cli_job *job, const char *address);

typedef struct roll_call {
    const cli_job *job;
    server_test *is_called;
    char **reasons; /* for each server, why it is dead; else NULL */
} roll_call;

/* One that answers with an error, hangs up or refuses TLS is there, and can be fixed. */
static void call_server(void *context, const kt_target *target, uint32_t server)
{
    const roll_call *roll = context;
    if (!roll->is_called(roll->job, target->server->address))
        return;
    kt_routed_request routed = {.request.command.verb = KT_STATS};
    char reason[KT_REASON_SIZE];
    kt_ask(target, &routed, kt_now() + kt_admin_patience(target), reason);
    kt_reply *reply = &routed.request.reply;
    if (reply->status == KETAMA_TIMEOUT ||
        (reply->status == KETAMA_UNAVAILABLE && !reply->in_doubt))
        roll->reasons[server] = cli_need(strdup(reason));
    kt_reply_clear(reply);
}

/* The caller frees the reasons and their array. */
static char **find_dead(const cli_job *job, const kt_topology *topology, server_test *is_called)
{
    roll_call roll = {job, is_called, cli_need(calloc(topology->server_count, sizeof(char *)))};
    cli_fan_out(topology, call_server, &roll);
    return roll.reasons;
}

static bool is_given_up(const cli_job *job, const char *address)
{
    return cli_is_listed(address, job->options.given_up);
}

/* A server of the target must be swept before step 1, or its leftovers could come to life. */
static bool is_expendable(const cli_job *job, const char *address)
{
    bool is_unwanted = cli_is_listed(address, job->expendable) ||
                       (job->wanted != NULL && !cli_has_server(job->wanted, address));
    return !is_given_up(job, address) &&
           (!cli_has_server(job->target, address) || (is_unwanted && job->stage != CLI_BEFORE));
}

static bool is_expendable_joiner(const cli_job *job, const char *address)
{
    return !cli_has_server(job->source, address) && is_expendable(job, address);
}

static bool give_up(cli_job *job, const kt_topology *topology, server_test *is_called)
{
    bool any = false;
    char **reasons = find_dead(job, topology, is_called);
    for (uint32_t i = 0; i < topology->server_count; i++) {
        const char *address = topology->servers[i]->server->address;
        if (reasons[i] == NULL)
            continue;
        cli_warn("giving up on %s, so its keys are lost: %s", address, reasons[i]);
        kt_buffer_printf(&job->given_up, "%s ", address);
        job->options.given_up = cli_need(job->given_up.data);
        cli_record_note_server(&job->record, address, true);
        free(reasons[i]);
        any = true;
    }
    free(reasons);
    return any;
}

bool cli_give_up_dead_servers(cli_job *job)
{
    bool of_source = give_up(job, job->source, is_expendable);
    return give_up(job, job->target, is_expendable_joiner) || of_source;
}

size_t cli_count_given_up(const cli_job *job, const kt_topology *topology)
{
    size_t count = 0;
    for (uint32_t i = 0; i < topology->server_count; i++)
        count += is_given_up(job, topology->servers[i]->server->address);
    return count;
}

static bool is_joiner(const cli_job *job, const char *address)
{
    return !cli_has_server(job->source, address);
}

bool cli_has_dead_joiner(const cli_job *job)
{
    bool any = false;
    char **reasons = find_dead(job, job->target, is_joiner);
    for (uint32_t i = 0; i < job->target->server_count; i++) {
        any |= reasons[i] != NULL;
        free(reasons[i]);
    }
    free(reasons);
    return any;
}
