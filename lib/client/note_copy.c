#include "client/note_copy.h"

#include "engine/send.h"

enum { OWN_TRIES = 3, MOST_PROBES = 20, MOST_RACES = 4 };

/* A shared note that is younger needs no renewal. */
enum { FRESH_MILLISECONDS = 250 };

#define MARK "1"

typedef struct slot {
    unsigned row;
    unsigned column;
} slot;

typedef void step(kt_engine *engine, kt_job *job);

static void look(kt_engine *engine, kt_note_copy *copy);
static void add_own(kt_engine *engine, kt_note_copy *copy);

/* Row 0 first, since it needs no mark. Then the host's row, so that a busy host fills no other. */
static slot own_slot(kt_note_copy *copy)
{
    kt_span host = copy->note->host;
    unsigned hosts_row =
        1 + (unsigned)kt_xxh3(host.start, host.length, 0) % (KT_FIRST_SHARED_ROW - 1);
    return (slot){copy->own_tries == 0 ? 0 : hosts_row, kt_random(&copy->seed) % KT_NOTE_COLUMNS};
}

/* The same for every client that says the same. Early probes keep to a few rows, so that the tool
 * has few to read. */
static slot shared_slot(const kt_note_copy *copy)
{
    static const unsigned spreads[] = {8, 32, 128, KT_NOTE_ROWS - KT_FIRST_SHARED_ROW};
    unsigned rows = spreads[KT_MIN(copy->probes, KT_COUNT(spreads) - 1)];
    unsigned hash = (unsigned)kt_mix(kt_note_digest(copy->note) + copy->probes);
    return (slot){KT_FIRST_SHARED_ROW + hash / KT_NOTE_COLUMNS % rows, hash % KT_NOTE_COLUMNS};
}

bool kt_note_copy_was_crowded_out(const kt_note_copy *copy)
{
    return copy->own_tries == OWN_TRIES;
}

static void send_one(kt_engine *engine, kt_note_copy *copy, kt_routed_request *routed,
                     kt_command command)
{
    *routed = (kt_routed_request){.request.command = command, .target = &copy->channel.target};
    kt_send(engine, routed, &copy->job, copy->deadline);
}

/* It outlasts the note that follows it. */
static void send_mark(kt_engine *engine, kt_note_copy *copy, kt_note_key key)
{
    copy->mark_key = key;
    send_one(engine, copy, &copy->mark,
             (kt_command){.verb = KT_SET,
                          .key = kt_span_of(copy->mark_key.text),
                          .value = kt_span_of(MARK),
                          .ttl = KT_NOTE_TTL + 1});
}

/* `command` has the verb, and any cas. */
static void store(kt_engine *engine, kt_note_copy *copy, slot place, kt_command command, step *next)
{
    kt_note note = *copy->note;
    if (place.row >= KT_FIRST_SHARED_ROW)
        note.id = note.serial = 0;
    if (place.row > 0)
        send_mark(engine, copy, kt_note_row_key(copy->scope, place.row));
    copy->slot_key = kt_note_slot_key(copy->scope, place.row, place.column);
    command.key = kt_span_of(copy->slot_key.text);
    command.value = kt_note_write(&note, copy->text);
    command.ttl = KT_NOTE_TTL;
    send_one(engine, copy, &copy->slot, command);
    kt_job_then(engine, &copy->job, next);
}

static bool is_refused(const kt_note_copy *copy)
{
    ketama_status status = copy->slot.request.reply.status;
    return status == KETAMA_EXISTS || status == KETAMA_NOT_FOUND;
}

static void finish_store(kt_engine *engine, kt_note_copy *copy)
{
    copy->on_done(engine, copy,
                  copy->slot.request.reply.status == KETAMA_OK &&
                      copy->mark.request.reply.status == KETAMA_OK);
}

static void after_own(kt_engine *engine, kt_job *job)
{
    kt_note_copy *copy = KT_OWNER(job, kt_note_copy, job);
    if (!is_refused(copy))
        finish_store(engine, copy);
    else if (++copy->own_tries < OWN_TRIES)
        add_own(engine, copy);
    else
        look(engine, copy);
}

static void add_own(kt_engine *engine, kt_note_copy *copy)
{
    store(engine, copy, own_slot(copy), (kt_command){.verb = KT_ADD}, after_own);
}

static void after_sharing(kt_engine *engine, kt_job *job)
{
    kt_note_copy *copy = KT_OWNER(job, kt_note_copy, job);
    if (is_refused(copy) && ++copy->races < MOST_RACES)
        look(engine, copy);
    else
        finish_store(engine, copy);
}

/* A host compares only its own clock with itself. */
static bool is_fresh(const kt_note *found)
{
    return (uint64_t)(kt_wall_time() / KT_MILLISECOND) - found->written_at < FRESH_MILLISECONDS;
}

static void take_occupant(kt_engine *engine, kt_note_copy *copy, const kt_reply *reply)
{
    kt_note found;
    if (!kt_note_read(&found, (kt_span){reply->value, reply->length}) ||
        kt_note_digest(&found) != kt_note_digest(copy->note)) {
        copy->probes++;
        look(engine, copy);
    } else if (is_fresh(&found)) {
        copy->on_done(engine, copy, true);
    } else {
        store(engine, copy, shared_slot(copy), (kt_command){.verb = KT_SET, .cas = reply->cas},
              after_sharing);
    }
}

static void after_look(kt_engine *engine, kt_job *job)
{
    kt_note_copy *copy = KT_OWNER(job, kt_note_copy, job);
    kt_reply reply = copy->slot.request.reply;
    if (reply.status == KETAMA_OK)
        take_occupant(engine, copy, &reply);
    else if (reply.status != KETAMA_NOT_FOUND)
        copy->on_done(engine, copy, false);
    else if (!kt_note_copy_was_crowded_out(copy))
        add_own(engine, copy);
    else
        store(engine, copy, shared_slot(copy), (kt_command){.verb = KT_ADD}, after_sharing);
    kt_reply_clear(&reply);
}

/* The tool then knows that it cannot see everything, which is all that a note is for. */
static void after_marking_full(kt_engine *engine, kt_job *job)
{
    kt_note_copy *copy = KT_OWNER(job, kt_note_copy, job);
    copy->on_done(engine, copy, copy->mark.request.reply.status == KETAMA_OK);
}

static void look(kt_engine *engine, kt_note_copy *copy)
{
    if (copy->probes < MOST_PROBES) {
        slot place = shared_slot(copy);
        copy->slot_key = kt_note_slot_key(copy->scope, place.row, place.column);
        send_one(engine, copy, &copy->slot,
                 (kt_command){.verb = KT_GET, .key = kt_span_of(copy->slot_key.text)});
        kt_job_then(engine, &copy->job, after_look);
    } else if (!kt_note_copy_was_crowded_out(copy)) {
        add_own(engine, copy);
    } else {
        send_mark(engine, copy, kt_note_full_key(copy->scope));
        kt_job_then(engine, &copy->job, after_marking_full);
    }
}

void kt_note_copy_start(kt_engine *engine, kt_note_copy *copy)
{
    (copy->looks_first ? look : add_own)(engine, copy);
}

void kt_note_copy_hurry(kt_engine *engine, kt_note_copy *copy, kt_time deadline)
{
    if (deadline >= copy->deadline)
        return;
    copy->deadline = copy->mark.request.deadline = copy->slot.request.deadline = deadline;
    kt_hurry_links(engine, copy->channel.target.node, deadline);
}
