#include "engine/broadcast.h"

#include "engine/send.h"

typedef struct broadcast {
    kt_job job;
    kt_job *parent;
    kt_reply *result;
    kt_broadcast what;
    unsigned rounds_left;
    size_t count;
    kt_routed_request requests[];
} broadcast;

static void add_line(kt_buffer *text, const broadcast *work, const kt_reply *reply, kt_span line)
{
    if (work->what.server == NULL)
        kt_buffer_printf(text, "%s ", reply->server);
    kt_buffer_append(text, line.start, line.length);
    /* A lone version is a value like any other. */
    kt_buffer_append(text, "\n", work->what.server == NULL || !work->what.only_version);
}

static void add_statistics(kt_buffer *text, const broadcast *work, const kt_reply *reply)
{
    kt_span rest = {reply->value, reply->length};
    if (work->what.only_version) {
        add_line(text, work, reply, kt_statistic_text(reply, "version"));
        return;
    }
    for (kt_span line; kt_span_split(rest, '\n', &line, &rest);)
        add_line(text, work, reply, line);
}

static void finish(kt_engine *engine, broadcast *work)
{
    kt_buffer text = {0};
    kt_reply result = {0};
    for (size_t i = 0; i < work->count; i++) {
        kt_reply *reply = &work->requests[i].request.reply;
        if (reply->value != NULL)
            add_statistics(&text, work, reply);
        else if (result.status == KETAMA_OK)
            result = *reply;
        kt_reply_clear(reply);
    }
    if (text.failed) {
        kt_buffer_clear(&text);
        result = (kt_reply){.status = KETAMA_NO_MEMORY};
    }
    result.value = text.data;
    result.length = text.length;
    *work->result = result;
    kt_job_settle(engine, work->parent);
    kt_engine_free(engine, work);
}

static void send_round(kt_engine *engine, kt_job *job)
{
    broadcast *work = (broadcast *)job;
    if (work->rounds_left == 0) {
        finish(engine, work);
        return;
    }
    for (kt_routed_request *routed = work->requests; routed < work->requests + work->count;
         routed++) {
        kt_time timeout =
            work->what.timeout != 0 ? work->what.timeout : routed->target->settings->timeout;
        /* A server that has failed the first round would only double the wait. */
        if (routed->request.reply.status == KETAMA_OK)
            kt_send(engine, routed, job, engine->now + timeout);
    }
    work->rounds_left--;
    kt_job_check(engine, job);
}

static const kt_target *const *find_server(const kt_topology *topology, const char *address)
{
    for (uint32_t i = 0; i < topology->server_count; i++) {
        if (kt_same_address(topology->servers[i]->server->address, address))
            return &topology->servers[i];
    }
    return NULL;
}

void kt_broadcast_start(kt_engine *engine, const kt_topology *topology, const kt_broadcast *what,
                        kt_reply *result, kt_job *parent)
{
    const kt_target *const *targets =
        what->server != NULL ? find_server(topology, what->server) : topology->servers;
    if (targets == NULL) {
        *result =
            (kt_reply){.status = KETAMA_BAD_ARGUMENT,
                       .server = what->server,
                       .reason = "the pool has no such server; give its address with the port"};
        return;
    }
    size_t count = what->server != NULL ? 1 : topology->server_count;
    broadcast *work = kt_engine_allocate(engine, sizeof *work + count * sizeof *work->requests);
    if (work == NULL) {
        *result = (kt_reply){.status = KETAMA_NO_MEMORY};
        return;
    }
    /* In a handoff a key can move from a server that is not flushed yet to one that is. */
    bool twice =
        what->command.verb == KT_FLUSH && what->server == NULL && topology->route_table.has_handoff;
    *work = (broadcast){.job.impatient = parent->impatient,
                        .parent = parent,
                        .result = result,
                        .what = *what,
                        .rounds_left = twice ? 2 : 1,
                        .count = count};
    for (size_t i = 0; i < count; i++) {
        work->requests[i].request.command = what->command;
        work->requests[i].target = targets[i];
    }
    kt_job_expect(parent);
    kt_job_then(engine, &work->job, send_round);
}
