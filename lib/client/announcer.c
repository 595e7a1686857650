#include "client/announcer.h"

#include "engine/blocking.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Between looks for something new to say. It is shorter while an old topology is being left. */
#define CHECK_GAP (250 * KT_MILLISECOND)
#define SHORT_CHECK_GAP (10 * KT_MILLISECOND)

static const char *const way_names[] = {[KT_BY_LIBRARY] = "library",
                                        [KT_BY_ASYNC] = "async",
                                        [KT_BY_STAND_IN] = "stand-in",
                                        [KT_BY_PROXY] = "proxy"};

const char *kt_host_name(char room[KT_HOST_SIZE])
{
    const char *given = secure_getenv("KETAMA_HOST");
    if (given != NULL && given[0] != '\0')
        snprintf(room, KT_HOST_SIZE, "%s", given);
    else if (gethostname(room, KT_HOST_SIZE) != 0 || room[0] == '\0')
        snprintf(room, KT_HOST_SIZE, "unnamed");
    return room;
}

void kt_announcer_init(kt_announcer *announcer, kt_reloader *reloader)
{
    announcer->reloader = reloader;
    kt_host_name(announcer->host);
}

void kt_announcer_clear(kt_announcer *announcer)
{
    int cancellation = kt_hold_cancellation();
    kt_note_places_clear(&announcer->places);
    kt_allow_cancellation(cancellation);
}

static uint64_t step_of(const void *topology)
{
    return kt_note_step(&((const kt_topology *)topology)->route_table);
}

static kt_note describe(kt_announcer *announcer, kt_way_in way_in, const kt_topology *topology)
{
    kt_reloader *reloader = announcer->reloader;
    kt_note note = {.written_at = (uint64_t)(kt_wall_time() / KT_MILLISECOND),
                    .fingerprint = kt_fingerprint_in_use(&reloader->rcu),
                    .step = kt_rcu_read_oldest(&reloader->rcu, step_of),
                    .reload_failed = atomic_load(&reloader->has_failed),
                    .way_in = kt_span_of(way_names[way_in]),
                    .release = kt_span_of(PACKAGE_VERSION),
                    .host = kt_span_of(announcer->host)};
    for (uint32_t i = 0; i < topology->server_count; i++) {
        kt_node *node = topology->servers[i]->node;
        if (!atomic_load(&node->has_backlog))
            continue;
        ketama_server_stats stats;
        kt_node_copy_stats(node, &stats);
        note.owes_hints |= stats.hints > 0;
        note.distrusts |= stats.distrusted;
    }
    return note;
}

/* A forked child needs another, or its parent's notes would replace its own. */
static void take_identity(kt_announcer *announcer)
{
    const uint64_t unique[] = {(uint64_t)kt_wall_time(), (uint64_t)getpid(), (uintptr_t)announcer};
    uint64_t of_host = kt_xxh3(announcer->host, strlen(announcer->host), 0);
    announcer->epoch = kt_process_epoch();
    announcer->id = kt_xxh3((const char *)unique, sizeof unique, of_host) | 1;
    announcer->serial = 0;
    announcer->next_note = 0;
}

static bool is_check_due(const kt_announcer *announcer)
{
    return kt_now_roughly() >= atomic_load(&announcer->next_check) ||
           kt_upheavals(announcer->reloader) != atomic_load(&announcer->upheavals);
}

/* True if the note is due; it then has its id and its serial. */
static bool claim(kt_announcer *announcer, kt_posting *posting, kt_time now)
{
    uint64_t digest = kt_note_digest(&posting->note);
    kt_lock(announcer);
    if (announcer->epoch != kt_process_epoch())
        take_identity(announcer);
    bool is_due = now >= announcer->next_note || digest != announcer->digest;
    if (is_due) {
        announcer->digest = digest;
        /* The check that finds it due may come that much later. */
        announcer->next_note = now + KT_NOTE_PERIOD - CHECK_GAP;
        posting->note.id = announcer->id;
        posting->note.serial = ++announcer->serial;
        posting->failures = announcer->failures;
    }
    kt_unlock(announcer);
    return is_due;
}

bool kt_announcer_check(kt_announcer *announcer, const kt_topology *topology, kt_posting *posting)
{
    kt_time now = kt_now_roughly();
    kt_way_in way_in = atomic_load(&announcer->way_in);
    atomic_store(&announcer->upheavals, kt_upheavals(announcer->reloader));
    if (way_in == KT_UNANNOUNCED) {
        atomic_store(&announcer->next_check, KT_NEVER);
        return false;
    }
    posting->topology = topology;
    posting->note = describe(announcer, way_in, topology);
    bool is_leaving = posting->note.fingerprint != topology->route_table.fingerprint;
    atomic_store(&announcer->next_check, now + (is_leaving ? SHORT_CHECK_GAP : CHECK_GAP));
    return claim(announcer, posting, now);
}

void kt_announcer_conclude(kt_announcer *announcer, kt_posting *posting)
{
    bool is_posted = kt_posting_end(posting);
    kt_lock(announcer);
    if (!is_posted)
        announcer->next_note =
            KT_MIN(announcer->next_note, kt_now_roughly() + announcer->failures * CHECK_GAP);
    announcer->failures = is_posted ? 0 : announcer->failures + 1;
    kt_unlock(announcer);
}

static void release_call(kt_engine *engine, kt_job *job)
{
    (void)job;
    engine->pending--;
}

void kt_announce_on_the_way(kt_announcer *announcer, const kt_topology *topology, kt_arena *arena)
{
    if (!is_check_due(announcer) || !kt_try_lock_take(&announcer->posting))
        return;
    kt_posting *posting = kt_arena_take(arena, 1, sizeof *posting);
    if (posting != NULL && kt_announcer_check(announcer, topology, posting)) {
        kt_engine engine;
        kt_engine_init(&engine, arena);
        /* The call waits too, so no link may block its thread to look up a name. */
        engine.pending++;
        posting->job.resume = release_call;
        posting->places = &announcer->places;
        kt_posting_start(&engine, posting);
        kt_engine_run(&engine);
        kt_announcer_conclude(announcer, posting);
    }
    kt_try_lock_release(&announcer->posting);
}
