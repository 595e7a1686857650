#include "census/note_table.h"

#include "admin/ask.h"
#include "cli/output.h"

#include <stdlib.h>

enum { ROWS_AT_ONCE = 8, KEYS_AT_ONCE = ROWS_AT_ONCE * KT_NOTE_COLUMNS };

typedef struct reader {
    cli_note_table *table;
    uint64_t scope;
    kt_note_channel channel;
    kt_time deadline;
    bool is_marked[KT_NOTE_ROWS];

    size_t count;
    kt_note_key keys[KEYS_AT_ONCE];
    kt_routed_request gets[KEYS_AT_ONCE];
} reader;

static bool has_failed(const reader *work)
{
    return work->table->failure[0] != '\0';
}

static void add_get(reader *work, kt_note_key key)
{
    work->keys[work->count] = key;
    work->gets[work->count] = (kt_routed_request){
        .request.command = {.verb = KT_GET, .key = kt_span_of(work->keys[work->count].text)},
        .target = &work->channel.target};
    work->count++;
}

/* Sends the gets, and gives each that hit to `take`. Returns how many did. */
static size_t ask(reader *work, void (*take)(reader *work, size_t index))
{
    size_t hits = 0;
    kt_arena arena;
    kt_arena_init(&arena);
    kt_ask_all(work->gets, work->count, &arena, work->deadline);
    for (size_t i = 0; i < work->count; i++) {
        kt_reply *reply = &work->gets[i].request.reply;
        hits += reply->status == KETAMA_OK;
        if (reply->status == KETAMA_OK)
            take(work, i);
        else if (reply->status != KETAMA_NOT_FOUND && !has_failed(work))
            snprintf(work->table->failure, KT_REASON_SIZE, "%s", kt_reply_reason(reply));
        kt_reply_clear(reply);
    }
    kt_arena_clear(&arena);
    work->count = 0;
    return hits;
}

static void take_mark(reader *work, size_t index)
{
    work->is_marked[index] = true;
}

static void take_note(reader *work, size_t index)
{
    cli_note_table *table = work->table;
    kt_reply *reply = &work->gets[index].request.reply;
    cli_found_note found = {.text = reply->value};
    if (!kt_note_read(&found.note, (kt_span){reply->value, reply->length})) {
        table->unreadable = work->keys[index];
        return;
    }
    reply->value = NULL;
    table->notes = cli_need(kt_array_grow(table->notes, table->count, sizeof found));
    table->notes[table->count++] = found;
}

/* Starts the reading afresh, and returns how many rows are marked. Row 0 has no mark, so the mark
 * of a full table is asked for in its place. */
static size_t read_marks(reader *work)
{
    /* In a longer time, a client's note could expire ahead of us and its next land behind us. */
    work->deadline = kt_now() + KT_NOTE_OVERLAP;
    memset(work->is_marked, 0, sizeof work->is_marked);
    add_get(work, kt_note_full_key(work->scope));
    for (unsigned row = 1; row < KT_NOTE_ROWS; row++)
        add_get(work, kt_note_row_key(work->scope, row));
    size_t marked = ask(work, take_mark);
    work->table->is_full |= work->is_marked[0];
    work->is_marked[0] = true;
    return marked;
}

static void read_rows(reader *work)
{
    for (unsigned row = 0; row < KT_NOTE_ROWS && !has_failed(work); row++) {
        for (unsigned column = 0; column < KT_NOTE_COLUMNS && work->is_marked[row]; column++)
            add_get(work, kt_note_slot_key(work->scope, row, column));
        if (work->count == KEYS_AT_ONCE || row == KT_NOTE_ROWS - 1)
            ask(work, take_note);
    }
}

static void read_table(reader *work, sem_t *turns)
{
    bool is_large = read_marks(work) >= ROWS_AT_ONCE;
    if (is_large) {
        while (sem_wait(turns) != 0)
            continue;
        read_marks(work);
    }
    read_rows(work);
    if (is_large)
        sem_post(turns);
}

void cli_note_table_read(cli_note_table *table, const kt_target *server, uint64_t scope,
                         sem_t *turns)
{
    reader *work = cli_need(calloc(1, sizeof *work));
    kt_node *node = cli_need(kt_node_create(server->server->address));
    work->table = table;
    work->scope = scope;
    kt_note_channel_init(&work->channel, server, node);
    work->channel.settings.timeout = KT_NOTE_OVERLAP;
    if (!has_failed(work))
        read_table(work, turns);
    kt_node_release(node);
    free(work);
}

void cli_note_table_clear(cli_note_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        free(table->notes[i].text);
    free(table->notes);
    *table = (cli_note_table){0};
}
