#include "client/note.h"

#include <inttypes.h>
#include <stdio.h>

#define VERSION_WORD "1"
#define SCOPED KT_NOTE_PREFIX "%016" PRIx64 ":"

kt_span kt_note_write(const kt_note *note, char room[KT_NOTE_SIZE])
{
    snprintf(room, KT_NOTE_SIZE,
             VERSION_WORD " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64
                          " -%s%s%s %.*s %.*s %.*s",
             note->id, note->serial, note->written_at, note->fingerprint, note->step,
             note->reload_failed ? "r" : "", note->owes_hints ? "h" : "",
             note->distrusts ? "d" : "", KT_SPAN_ARGS(note->way_in), KT_SPAN_ARGS(note->release),
             (int)note->host.length, note->host.start);
    return kt_span_of(room);
}

bool kt_note_read(kt_note *note, kt_span text)
{
    if (text.length >= KT_NOTE_SIZE || kt_span_has_char(text, '\0') ||
        !kt_span_is(kt_span_next_word(&text), VERSION_WORD))
        return false;
    uint64_t *numbers[] = {&note->id, &note->serial, &note->written_at, &note->fingerprint,
                           &note->step};
    for (size_t i = 0; i < KT_COUNT(numbers); i++) {
        if (!kt_span_to_number(kt_span_next_word(&text), UINT64_MAX, numbers[i]))
            return false;
    }
    kt_span flags = kt_span_next_word(&text);
    note->reload_failed = kt_span_has_char(flags, 'r');
    note->owes_hints = kt_span_has_char(flags, 'h');
    note->distrusts = kt_span_has_char(flags, 'd');
    note->way_in = kt_span_next_word(&text);
    note->release = kt_span_next_word(&text);
    note->host = kt_span_skip(text, KT_MIN(text.length, 1));
    return note->step <= 2 && kt_span_starts(flags, "-") && note->host.length > 0;
}

uint64_t kt_note_digest(const kt_note *note)
{
    kt_note said = *note;
    said.id = said.serial = said.written_at = 0;
    char room[KT_NOTE_SIZE];
    kt_span text = kt_note_write(&said, room);
    return kt_xxh3(text.start, text.length, 0);
}

kt_note_key kt_note_slot_key(uint64_t scope, unsigned row, unsigned column)
{
    kt_note_key key;
    snprintf(key.text, sizeof key.text, SCOPED "%u:%u", scope, row % KT_NOTE_ROWS,
             column % KT_NOTE_COLUMNS);
    return key;
}

kt_note_key kt_note_row_key(uint64_t scope, unsigned row)
{
    kt_note_key key;
    snprintf(key.text, sizeof key.text, SCOPED "%u", scope, row);
    return key;
}

kt_note_key kt_note_full_key(uint64_t scope)
{
    kt_note_key key;
    snprintf(key.text, sizeof key.text, SCOPED "full", scope);
    return key;
}

static kt_note_side side_of(const kt_pool_config *pool_config, kt_span name)
{
    kt_span prefix = pool_config->settings.key_namespace;
    uint64_t of_namespace = kt_xxh3(prefix.start, prefix.length, 0);
    return (kt_note_side){pool_config, kt_xxh3(name.start, name.length, of_namespace)};
}

size_t kt_note_sides(const kt_route_table *routes, kt_note_side sides[KT_NOTE_SIDES])
{
    const kt_pool_config *own = routes->pools[0];
    const kt_pool_config *other = own->handoff;
    sides[0] = side_of(own, own->settings.announced_name);
    if (other == NULL)
        return 1;
    sides[1] = side_of(other, (other->settings.announces ? other : own)->settings.announced_name);
    return 2;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as cells nest */
uint32_t kt_note_rota_length(const kt_pool_config *side)
{
    size_t longest = 0;
    for (size_t i = 0; i < side->cell_count; i++) {
        uint32_t length = kt_note_rota_length(side->cells[i]);
        longest = KT_MAX(longest, length);
    }
    return kt_has_cells(side) ? (uint32_t)KT_MIN(longest * side->cell_count, KT_SERVER_LIMIT)
                              : ketama_pool_count(side->pool);
}

const kt_target *kt_note_server(const kt_topology *topology, const kt_pool_config *side,
                                uint32_t position)
{
    while (kt_has_cells(side)) {
        uint32_t cells = (uint32_t)side->cell_count;
        side = side->cells[position % cells];
        position /= cells;
    }
    return kt_topology_target(topology, side, position % ketama_pool_count(side->pool));
}

unsigned kt_note_step(const kt_route_table *routes)
{
    for (size_t i = 0; i < routes->count; i++) {
        if (routes->pools[i]->handoff != NULL)
            return routes->pools[i]->moves_keys ? 2 : 1;
    }
    return 0;
}

void kt_note_channel_init(kt_note_channel *channel, const kt_target *server, kt_node *node)
{
    channel->settings = *server->settings;
    channel->settings.classic = true;
    channel->settings.in_handoff = false;
    channel->settings.failure_limit = INT32_MAX;

    const kt_connect_options *meta = server->options->meta;
    channel->options = meta != NULL ? *meta : *server->options;
    channel->options.meta = meta != NULL ? &channel->options : NULL;
    channel->options.value_limit = KT_MAX(channel->options.value_limit, KT_NOTE_SIZE);

    channel->target = (kt_target){.node = node,
                                  .server = server->server,
                                  .settings = &channel->settings,
                                  .options = &channel->options,
                                  .cas_mark = node->cas_mark};
}
