#include "poolfile/line_layout.h"

#include "config/directive.h"
#include "config/server_line.h"

enum { TAB_WIDTH = 8 };

typedef enum part_id { ADDRESS, WEIGHT, NAME, ZONE, COMMENT, PART_COUNT } part_id;

static const char *const prefixes[PART_COUNT] = {"", "", "name=", "zone=", ""};

typedef struct part {
    kt_span text;      /* with its prefix; empty if the line lacks it */
    kt_span prefix;    /* as it is written */
    kt_span gap;       /* the blanks before it, or the colon of host:port:weight */
    size_t start, end; /* columns */
} part;

typedef enum alignment { SAME_GAP, SAME_START, SAME_END } alignment;

static size_t column_after(size_t column, kt_span text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.start[i] == '\t')
            column += TAB_WIDTH - column % TAB_WIDTH;
        else
            column += ((uint8_t)text.start[i] & 0xc0) != 0x80;
    }
    return column;
}

static kt_span prefix_before(const kt_line *line, part_id id, kt_span value)
{
    bool is_named = id == WEIGHT && value.start > line->content.start && value.start[-1] == '=';
    size_t length = strlen(is_named ? KT_WEIGHT_PREFIX : prefixes[id]);
    return (kt_span){value.start - length, length};
}

static part absent_part(part_id id)
{
    return (part){
        .text = kt_span_of(""), .prefix = kt_span_of(prefixes[id]), .gap = kt_span_of("")};
}

static part part_at(const kt_line *line, part_id id, kt_span value)
{
    if (value.length == 0)
        return absent_part(id);
    kt_span prefix = prefix_before(line, id, value);
    kt_span text = kt_span_between(prefix.start, kt_span_end(value));
    const char *gap = text.start - (id == WEIGHT && text.start[-1] == ':');
    while (gap > line->content.start && kt_is_blank(gap[-1]))
        gap--;
    size_t start = column_after(0, kt_span_between(line->content.start, text.start));
    return (part){text, prefix, kt_span_between(gap, text.start), start, column_after(start, text)};
}

static bool take_apart(const kt_line *line, part parts[PART_COUNT])
{
    kt_server_line server;
    if (kt_line_kind_of(line->content) != KT_LINE_SERVER ||
        kt_server_line_parse(&server, line, NULL, NULL) != KETAMA_OK)
        return false;
    kt_span after = kt_span_between(kt_span_end(server.fields), kt_span_end(line->content));
    const kt_span values[PART_COUNT] = {server.address.written, server.weight_text, server.name,
                                        server.zone, kt_span_trim(after)};
    for (part_id id = 0; id < PART_COUNT; id++)
        parts[id] = part_at(line, id, values[id]);
    return true;
}

/* Takes the next line of `rest` that has that part. */
static bool next_part(kt_span *rest, part_id id, part *found)
{
    part parts[PART_COUNT];
    for (kt_line line = {0}; kt_text_next_line(rest, &line);) {
        if (take_apart(&line, parts) && parts[id].text.length > 0) {
            *found = parts[id];
            return true;
        }
    }
    return false;
}

/* What most of the file's lines share with `model`. */
static alignment alignment_of(kt_span file, part_id id, const part *model)
{
    size_t gaps = 0;
    size_t starts = 0;
    size_t ends = 0;
    for (part other; next_part(&file, id, &other);) {
        gaps += other.gap.length == model->gap.length;
        starts += other.start == model->start;
        ends += other.end == model->end;
    }
    if (id == WEIGHT && ends > KT_MAX(starts, gaps))
        return SAME_END;
    return starts > gaps || (starts == gaps && model->gap.length > 1) ? SAME_START : SAME_GAP;
}

static void put_gap(kt_buffer *line, const part *model, alignment rule, size_t width)
{
    size_t column = column_after(0, kt_buffer_span(line));
    size_t goal = rule == SAME_END ? model->end - KT_MIN(width, model->end) : model->start;
    if (rule == SAME_GAP || column_after(column, model->gap) == goal) {
        kt_buffer_append(line, model->gap.start, model->gap.length);
        return;
    }
    bool tabs = model->gap.start[model->gap.length - 1] == '\t';
    kt_span blank = kt_span_of(tabs ? "\t" : " ");
    do {
        kt_buffer_append(line, blank.start, 1);
        column = column_after(column, blank);
    } while (column < goal);
}

/* The colon of host:port:weight needs a port right before it. */
static bool takes_colon(const kt_buffer *line)
{
    kt_address address;
    return kt_address_parse(&address, kt_span_trim(kt_buffer_span(line)), NULL, 0, NULL) ==
               KETAMA_OK &&
           address.has_port && kt_span_end(address.spelling) == kt_span_end(address.written);
}

/* A part is written as it was, or else as on the last line that has one. */
static part model_for(kt_span file, part_id id, part own)
{
    if (own.text.length == 0) {
        for (kt_span rest = file; next_part(&rest, id, &own);)
            continue;
    }
    return own;
}

static void put_part(kt_buffer *line, kt_span file, part_id id, part model, kt_span text)
{
    bool has_colon = kt_span_is(model.gap, ":");
    if (id == ADDRESS || (has_colon && takes_colon(line)))
        kt_buffer_append(line, model.gap.start, model.gap.length);
    else if (has_colon || model.gap.length == 0)
        kt_buffer_append(line, " ", 1);
    else
        put_gap(line, &model, alignment_of(file, id, &model), column_after(0, text));
    kt_buffer_append(line, text.start, text.length);
}

/* The usual order, but for parts that the line already has in another. */
static void order_parts(const part parts[PART_COUNT], part_id order[PART_COUNT])
{
    for (part_id id = 0; id < PART_COUNT; id++)
        order[id] = id;
    for (size_t i = 0; i < PART_COUNT; i++) {
        for (size_t j = i + 1; j < PART_COUNT; j++) {
            part_id first = order[i];
            if (parts[order[j]].text.length > 0 && parts[order[j]].start < parts[first].start) {
                order[i] = order[j];
                order[j] = first;
            }
        }
    }
}

void cli_lay_out_server(kt_buffer *out, kt_span file, const kt_line *old,
                        const cli_server_fields *fields)
{
    const char *const changes[PART_COUNT] = {fields->address, fields->weight, fields->name,
                                             fields->zone, NULL};
    part parts[PART_COUNT];
    part_id order[PART_COUNT];
    for (part_id id = 0; id < PART_COUNT; id++)
        parts[id] = absent_part(id);
    if (old != NULL)
        take_apart(old, parts);
    order_parts(parts, order);

    kt_buffer line = {0};
    for (size_t i = 0; i < PART_COUNT; i++) {
        part_id id = order[i];
        if (changes[id] != NULL ? changes[id][0] == '\0' : parts[id].text.length == 0)
            continue;
        part model = model_for(file, id, parts[id]);
        kt_buffer changed = {0};
        if (changes[id] != NULL)
            kt_buffer_printf(&changed, "%.*s%s", KT_SPAN_ARGS(model.prefix), changes[id]);
        put_part(&line, file, id, model,
                 changes[id] != NULL ? kt_buffer_span(&changed) : model.text);
        out->failed |= changed.failed || line.failed;
        kt_buffer_clear(&changed);
    }
    kt_buffer_append(out, line.data, line.length);
    kt_buffer_clear(&line);
}
