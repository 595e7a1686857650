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

/* Sends the gets, and gives each that hit to `take`. */
static void ask(reader *work, void (*take)(reader *work, size_t index, void *context),
                void *context)
{
    kt_arena arena;
    kt_arena_init(&arena);
    kt_ask_all(work->gets, work->count, &arena, work->deadline);
    for (size_t i = 0; i < work->count; i++) {
        kt_reply *reply = &work->gets[i].request.reply;
        if (reply->status == KETAMA_OK)
            take(work, i, context);
        else if (reply->status != KETAMA_NOT_FOUND && !has_failed(work))
            snprintf(work->table->failure, KT_REASON_SIZE, "%s", kt_reply_reason(reply));
        kt_reply_clear(reply);
    }
    kt_arena_clear(&arena);
    work->count = 0;
}

static void take_mark(reader *work, size_t index, void *is_marked)
{
    (void)work;
    ((bool *)is_marked)[index] = true;
}

static void take_note(reader *work, size_t index, void *context)
{
    (void)context;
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

static void read_rows(reader *work)
{
    /* Row 0 has no mark, so the mark of a full table is asked for in its place. */
    bool is_marked[KT_NOTE_ROWS] = {false};
    add_get(work, kt_note_full_key(work->scope));
    for (unsigned row = 1; row < KT_NOTE_ROWS; row++)
        add_get(work, kt_note_row_key(work->scope, row));
    ask(work, take_mark, is_marked);
    work->table->is_full |= is_marked[0];

    for (unsigned row = 0; row < KT_NOTE_ROWS && !has_failed(work); row++) {
        for (unsigned column = 0; column < KT_NOTE_COLUMNS && (row == 0 || is_marked[row]);
             column++)
            add_get(work, kt_note_slot_key(work->scope, row, column));
        if (work->count == KEYS_AT_ONCE || row == KT_NOTE_ROWS - 1)
            ask(work, take_note, NULL);
    }
}

void cli_note_table_read(cli_note_table *table, const kt_target *server, uint64_t scope)
{
    reader *work = cli_need(calloc(1, sizeof *work));
    kt_node *node = cli_need(kt_node_create(server->server->address));
    work->table = table;
    work->scope = scope;
    kt_note_channel_init(&work->channel, server, node);
    /* In a longer time, a client's note could expire ahead of us and its next land behind us. */
    work->channel.settings.timeout = KT_NOTE_OVERLAP;
    work->deadline = kt_now() + KT_NOTE_OVERLAP;
    if (!has_failed(work))
        read_rows(work);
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
