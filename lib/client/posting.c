#include "client/posting.h"

/* A server has this share of `timeout` to take a copy. */
enum { PATIENCE_SHARE = 16, MOST_DOUBLINGS = 3 };
#define LEAST_PATIENCE (50 * KT_MILLISECOND)

/* For the second copy, once the first is stored. */
#define LEAST_GRACE (5 * KT_MILLISECOND)

/* A client that found no slot of its own goes straight to the shared note for so long. */
#define CROWDED_TIME (30 * KT_SECOND)

static void visit_next(kt_engine *engine, kt_courier *courier);

/* Without a listing, an async handle would take the server for removed, and hang up. */
static kt_node *open_node(const char *address)
{
    kt_node *node = kt_node_create(address);
    if (node != NULL)
        atomic_store(&node->listings, 1);
    return node;
}

static void close_node(kt_node **node)
{
    kt_node *closing = *node;
    *node = NULL; /* first, in case another thread forks */
    if (closing == NULL)
        return;
    atomic_store(&closing->listings, 0);
    kt_node_release(closing);
}

static void clear_side(kt_note_places *places, size_t side)
{
    for (size_t i = 0; i < KT_NOTE_COPIES; i++)
        close_node(&places->each[side][i].node);
}

void kt_note_places_clear(kt_note_places *places)
{
    for (size_t side = 0; side < KT_NOTE_SIDES; side++)
        clear_side(places, side);
}

static kt_time patience_of(const kt_settings *settings, unsigned failures)
{
    kt_time first = KT_MAX(settings->timeout / PATIENCE_SHARE, LEAST_PATIENCE);
    return KT_MIN(first << KT_MIN(failures, MOST_DOUBLINGS), settings->timeout / 2);
}

static bool has_copy_on_each_side(const kt_posting *posting)
{
    for (size_t side = 0; side < posting->side_count; side++) {
        bool has_copy = false;
        for (size_t i = 0; i < KT_NOTE_COPIES; i++)
            has_copy |= posting->couriers[side][i].is_stored;
        if (!has_copy)
            return false;
    }
    return true;
}

static void hurry(kt_engine *engine, kt_posting *posting)
{
    kt_time grace = KT_MAX(engine->now - posting->began, LEAST_GRACE);
    posting->deadline = KT_MIN(posting->deadline, engine->now + grace);
    for (size_t side = 0; side < posting->side_count; side++) {
        for (size_t i = 0; i < KT_NOTE_COPIES; i++) {
            kt_courier *courier = &posting->couriers[side][i];
            if (courier->server != NULL && !courier->is_stored)
                kt_note_copy_hurry(engine, &courier->copy, posting->deadline);
        }
    }
}

static void end_visit(kt_engine *engine, kt_note_copy *copy, bool is_stored)
{
    kt_courier *courier = KT_OWNER(copy, kt_courier, copy);
    if (!is_stored) {
        courier->place->moves++;
        visit_next(engine, courier);
        return;
    }
    courier->is_stored = true;
    if (kt_note_copy_was_crowded_out(copy))
        courier->place->crowded_until = engine->now + CROWDED_TIME;
    if (has_copy_on_each_side(courier->posting))
        hurry(engine, courier->posting);
    kt_job_settle(engine, &courier->posting->job);
}

static bool is_available(const kt_courier *courier, const kt_target *server, kt_time now)
{
    for (size_t i = 0; i < KT_NOTE_COPIES; i++) {
        const kt_target *taken = courier->posting->couriers[courier->side][i].server;
        if (taken != NULL && taken->node == server->node)
            return false;
    }
    return !atomic_load(&server->node->is_down) || kt_node_wants_probe(server->node, now, false);
}

/* NULL if none is left. */
static const kt_target *choose_server(kt_courier *courier, kt_time now)
{
    const kt_posting *posting = courier->posting;
    const kt_pool_config *pool_config = posting->sides[courier->side].pool_config;
    uint32_t count = kt_note_rota_length(pool_config);
    uint64_t first =
        kt_mix(kt_xxh3(posting->note.host.start, posting->note.host.length, 0)) % count;
    for (; courier->considered < count; courier->place->moves++) {
        courier->considered++;
        const kt_target *server = kt_note_server(
            posting->topology, pool_config, (uint32_t)((first + courier->place->moves) % count));
        if (is_available(courier, server, now))
            return server;
    }
    return NULL;
}

/* False without memory. */
static bool find_node(kt_courier *courier, const char *address)
{
    kt_note_place *place = courier->place;
    if (place->node == NULL || strcmp(place->node->stats.address, address) != 0) {
        courier->former_nodes[courier->visits] = place->node;
        place->node = open_node(address);
    }
    return place->node != NULL;
}

static void visit_next(kt_engine *engine, kt_courier *courier)
{
    kt_posting *posting = courier->posting;
    courier->server = NULL;
    bool may_go_on = courier->visits < KT_SERVERS_FOR_A_COPY && engine->now < posting->deadline;
    const kt_target *server = may_go_on ? choose_server(courier, engine->now) : NULL;
    if (server == NULL || !find_node(courier, server->server->address)) {
        kt_job_settle(engine, &posting->job);
        return;
    }
    courier->server = server;
    courier->visits++;

    const kt_note *note = &posting->note;
    unsigned failures = atomic_load(&server->node->is_down) ? 0 : posting->failures;
    courier->copy = (kt_note_copy){
        .note = note,
        .scope = posting->sides[courier->side].scope,
        .seed = kt_mix(note->id + note->serial) + courier->side,
        /* Most processes that write one note never write another. */
        .looks_first = note->serial == 1 || engine->now < courier->place->crowded_until,
        .deadline =
            KT_MIN(engine->now + patience_of(server->settings, failures), posting->deadline),
        .on_done = end_visit};
    kt_note_channel_init(&courier->copy.channel, server, courier->place->node);
    kt_note_copy_start(engine, &courier->copy);
}

void kt_posting_start(kt_engine *engine, kt_posting *posting)
{
    posting->side_count = kt_note_sides(&posting->topology->route_table, posting->sides);
    posting->began = engine->now;
    /* Time for one more server, should both of the first be frozen. */
    posting->deadline =
        engine->now + 2 * patience_of(&posting->sides[0].pool_config->settings, posting->failures);
    posting->job.outstanding = (unsigned)posting->side_count * KT_NOTE_COPIES;
    for (size_t side = 0; side < posting->side_count; side++) {
        for (size_t i = 0; i < KT_NOTE_COPIES; i++) {
            kt_courier *courier = &posting->couriers[side][i];
            courier->posting = posting;
            courier->side = side;
            courier->place = &posting->places->each[side][i];
            visit_next(engine, courier);
        }
    }
}

bool kt_posting_end(kt_posting *posting)
{
    for (size_t side = 0; side < KT_NOTE_SIDES; side++) {
        for (size_t i = 0; i < KT_NOTE_COPIES; i++) {
            for (size_t visit = 0; visit < KT_SERVERS_FOR_A_COPY; visit++)
                close_node(&posting->couriers[side][i].former_nodes[visit]);
        }
        if (side >= posting->side_count)
            clear_side(posting->places, side);
    }
    return has_copy_on_each_side(posting);
}
