#include "census/notes.h"

#include "base/order.h"
#include "census/note_table.h"
#include "servers/fan_out.h"

#include <stdlib.h>

enum { LARGE_TABLES_AT_ONCE = 4 };

typedef struct survey {
    const kt_topology *topology;
    kt_note_side sides[KT_NOTE_SIDES];
    size_t side_count;
    cli_note_table *tables; /* by the server's index in the topology */
    sem_t turns;
} survey;

static void read_server(void *context, const kt_target *target, uint32_t server)
{
    survey *work = context;
    for (size_t i = 0; i < work->side_count; i++) {
        if (i == 0 || work->sides[i].scope != work->sides[0].scope)
            cli_note_table_read(&work->tables[server], target, work->sides[i].scope, &work->turns);
    }
}

/* Gaps. */

static const kt_node *node_at(const survey *work, const kt_note_side *side, uint32_t position)
{
    return kt_note_server(work->topology, side->pool_config, position)->node;
}

static bool is_on_side(const survey *work, const kt_note_side *side, uint32_t server)
{
    for (uint32_t i = kt_note_rota_length(side->pool_config); i-- > 0;) {
        if (node_at(work, side, i) == work->topology->servers[server]->node)
            return true;
    }
    return false;
}

static bool has_one_server(const survey *work, const kt_note_side *side)
{
    for (uint32_t i = kt_note_rota_length(side->pool_config); i-- > 1;) {
        if (node_at(work, side, i) != node_at(work, side, 0))
            return false;
    }
    return true;
}

static const char *address_of(const survey *work, uint32_t server)
{
    return work->topology->servers[server]->server->address;
}

/* There is a gap if a note could have all its copies on servers that did not answer. */
static void check_side(cli_clients *clients, const survey *work, const kt_note_side *side)
{
    uint32_t failed[KT_NOTE_COPIES];
    size_t count = 0;
    for (uint32_t i = 0; i < work->topology->server_count && count < KT_NOTE_COPIES; i++) {
        if (work->tables[i].failure[0] != '\0' && is_on_side(work, side, i))
            failed[count++] = i;
    }
    if (count == KT_NOTE_COPIES)
        cli_clients_note_gap(clients, "%s and %s did not answer (%s)", address_of(work, failed[0]),
                             address_of(work, failed[1]), work->tables[failed[0]].failure);
    else if (count == 1 && has_one_server(work, side))
        cli_clients_note_gap(clients, "%s did not answer (%s)", address_of(work, failed[0]),
                             work->tables[failed[0]].failure);
}

/* One reason is enough, however many servers have one. */
static void find_gap(cli_clients *clients, const survey *work)
{
    for (size_t i = 0; i < work->side_count && clients->gap == NULL; i++)
        check_side(clients, work, &work->sides[i]);
    for (uint32_t i = 0; i < work->topology->server_count && clients->gap == NULL; i++) {
        const cli_note_table *table = &work->tables[i];
        if (table->is_full)
            cli_clients_note_gap(clients, "%s has no room for the heartbeats of so many clients",
                                 address_of(work, i));
        else if (table->unreadable.text[0] != '\0')
            cli_clients_note_gap(clients,
                                 "the key %s on %s is not a heartbeat that this release can read; "
                                 "upgrade ketama, or delete that key",
                                 table->unreadable.text, address_of(work, i));
    }
}

/* Clients. */

/* Notes with the same author are copies, or replace one another. */
typedef struct signed_note {
    uint64_t author;
    const kt_note *note;
} signed_note;

static int by_author_and_latest_first(const void *left, const void *right)
{
    const signed_note *a = left;
    const signed_note *b = right;
    int order = kt_ascending_u64(&a->author, &b->author);
    return order != 0 ? order : kt_ascending_u64(&b->note->serial, &a->note->serial);
}

static void add_client(cli_clients *clients, const kt_note *note)
{
    cli_client client = {.host = cli_need(kt_span_copy(note->host)),
                         .way_in = cli_need(kt_span_copy(note->way_in)),
                         .release = cli_need(kt_span_copy(note->release)),
                         .error = cli_need(strdup("")),
                         .fingerprint = note->fingerprint,
                         .step = (int)note->step,
                         .processes = 1,
                         .is_shared = note->id == 0,
                         .reload_failed = note->reload_failed,
                         .owes_hints = note->owes_hints,
                         .distrusts = note->distrusts};
    cli_clients_add(clients, client);
}

static void add_clients(cli_clients *clients, const survey *work)
{
    signed_note *notes = NULL;
    size_t count = 0;
    for (uint32_t server = 0; server < work->topology->server_count; server++) {
        for (size_t i = 0; i < work->tables[server].count; i++) {
            const kt_note *note = &work->tables[server].notes[i].note;
            notes = cli_need(kt_array_grow(notes, count, sizeof *notes));
            notes[count++] = (signed_note){note->id != 0 ? note->id : kt_note_digest(note), note};
        }
    }
    if (count > 0)
        qsort(notes, count, sizeof *notes, by_author_and_latest_first);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || notes[i].author != notes[i - 1].author)
            add_client(clients, notes[i].note);
    }
    free(notes);
}

void cli_gather_notes(cli_clients *clients, const kt_topology *topology)
{
    survey work = {.topology = topology,
                   .tables = cli_need(calloc(topology->server_count, sizeof *work.tables))};
    work.side_count = kt_note_sides(&topology->route_table, work.sides);
    sem_init(&work.turns, 0, LARGE_TABLES_AT_ONCE);
    cli_fan_out(topology, read_server, &work);
    sem_destroy(&work.turns);
    add_clients(clients, &work);
    find_gap(clients, &work);
    for (uint32_t i = 0; i < topology->server_count; i++) {
        clients->unanswered += work.tables[i].failure[0] != '\0';
        cli_note_table_clear(&work.tables[i]);
    }
    free(work.tables);
}
