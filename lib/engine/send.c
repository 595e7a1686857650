#include "engine/send.h"

#include "engine/link_turns.h"

enum { GROWTH = 8 };

static kt_link **bucket_of(const kt_engine *engine, const kt_node *node)
{
    uint64_t hash = (uintptr_t)node * UINT64_C(0x9e3779b97f4a7c15) >> 32;
    return &engine->links[hash & (engine->bucket_count - 1)];
}

static void insert(kt_engine *engine, kt_link *link)
{
    kt_link **bucket = bucket_of(engine, link->node);
    link->next_in_bucket = *bucket;
    link->in_bucket = bucket;
    if (*bucket != NULL)
        (*bucket)->in_bucket = &link->next_in_bucket;
    *bucket = link;
}

static void free_buckets(kt_engine *engine, kt_link **buckets)
{
    if (buckets != engine->first_buckets)
        kt_engine_free(engine, buckets);
}

/* Without memory the chains just grow longer. */
static void grow(kt_engine *engine)
{
    kt_link **former = engine->links;
    size_t count = engine->bucket_count;
    kt_link **buckets = kt_engine_allocate(engine, GROWTH * count * sizeof *buckets);
    if (buckets == NULL)
        return;
    engine->links = buckets;
    engine->bucket_count *= GROWTH;
    for (size_t i = 0; i < count; i++) {
        for (kt_link *link = former[i], *next = NULL; link != NULL; link = next) {
            next = link->next_in_bucket;
            insert(engine, link);
        }
    }
    free_buckets(engine, former);
}

static kt_link *find_link(const kt_engine *engine, const kt_node *node,
                          const kt_connect_options *options)
{
    kt_link *link = *bucket_of(engine, node);
    while (link != NULL && (link->node != node || link->options_id != options->id))
        link = link->next_in_bucket;
    return link;
}

size_t kt_fetches_under_way(const kt_engine *engine, const kt_target *target)
{
    const kt_link *link = find_link(engine, target->node, target->options->meta);
    return link != NULL ? link->fetches : 0;
}

void kt_hurry_links(kt_engine *engine, const kt_node *node, kt_time deadline)
{
    for (kt_link *link = *bucket_of(engine, node); link != NULL; link = link->next_in_bucket) {
        if (link->node != node || link->live == 0)
            continue;
        link->due = KT_MIN(link->due, deadline);
        kt_engine_set_timer(engine, &link->timer, link->due);
    }
}

/* One link serves every pool that reaches the server in the same way. NULL without memory. */
static kt_link *link_to(kt_engine *engine, kt_node *node, const kt_connect_options *options)
{
    kt_link *link = find_link(engine, node, options);
    if (link != NULL || (link = kt_engine_allocate(engine, sizeof *link)) == NULL)
        return link;
    bool is_meta = options->transport == &kt_meta_transport;
    kt_link_init(link, engine, is_meta ? &kt_meta_link : &kt_libmemcached_link, node, options->id);
    if (++engine->link_count > 2 * engine->bucket_count)
        grow(engine);
    insert(engine, link);
    return link;
}

/* NULL if the target cannot be reached without waiting. */
static const kt_connect_options *options_for(const kt_engine *engine,
                                             const kt_routed_request *routed)
{
    const kt_connect_options *options = routed->target->options;
    if (kt_engine_is_async(engine))
        return options->meta;
    return routed->request.command.binary_key && options->meta != NULL ? options->meta : options;
}

void kt_send(kt_engine *engine, kt_routed_request *routed, kt_job *job, kt_time deadline)
{
    const kt_target *target = routed->target;
    kt_request *request = &routed->request;
    kt_command *command = &request->command;
    if (command->cas != 0) /* it must stay a condition, whatever the caller passed */
        command->cas =
            command->cas != target->cas_mark ? command->cas ^ target->cas_mark : UINT64_MAX;
    command->unmerged |=
        command->binary_key || command->verbatim != NULL || target->settings->in_handoff;
    command->classic = target->settings->classic && !command->binary_key;
    request->reply = (kt_reply){0};
    request->deadline = deadline;
    routed->job = job;
    routed->resent = routed->sent_twice = false;

    const kt_connect_options *options = options_for(engine, routed);
    kt_link *link = options != NULL ? link_to(engine, target->node, options) : NULL;
    if (link != NULL) {
        kt_job_expect(job);
        kt_link_add(link, routed);
        return;
    }
    request->reply = options != NULL
                         ? (kt_reply){.status = KETAMA_NO_MEMORY}
                         : (kt_reply){.status = KETAMA_BAD_CONFIG, .reason = KT_NO_ASYNC_SASL};
    request->reply.server = target->server->address;
    kt_job_check(engine, job);
}

static bool has_options(const kt_topology *topology, uint64_t id)
{
    for (size_t i = 0; i < topology->route_table.count; i++) {
        const kt_connect_options *options =
            topology->pool_targets[i].credentials.connect_options.meta;
        if (options != NULL && options->id == id)
            return true;
    }
    return false;
}

void kt_close_unlisted_links(kt_engine *engine, const kt_topology *topology)
{
    for (size_t i = 0; i < engine->bucket_count; i++) {
        for (kt_link *link = engine->links[i]; link != NULL; link = link->next_in_bucket) {
            if (atomic_load(&link->node->listings) > 0 && has_options(topology, link->options_id))
                continue;
            link->idle_timeout = 0;
            kt_engine_set_timer(engine, &link->timer, engine->now);
        }
    }
}

void kt_close_links(kt_engine *engine)
{
    for (size_t i = 0; i < engine->bucket_count; i++) {
        while (engine->links[i] != NULL)
            kt_link_destroy(engine->links[i]);
    }
    free_buckets(engine, engine->links);
}

void kt_disown_links(kt_engine *engine)
{
    for (size_t i = 0; i < engine->bucket_count; i++) {
        for (kt_link *link = engine->links[i]; link != NULL; link = link->next_in_bucket) {
            kt_connection *connection = link->ticket.connection;
            if (connection != NULL)
                connection->transport->close(connection, true);
            link->ticket.connection = NULL;
        }
    }
}
