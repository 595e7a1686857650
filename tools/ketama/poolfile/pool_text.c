#include "poolfile/pool_text.h"

#include "base/utf8.h"
#include "cli/output.h"

enum { BYTE_ORDER_MARK = 0xfeff };

/* Many new lines are laid out like the last few, since each reads all of its models. */
enum { MODEL_LINES = 32 };

static kt_buffer checked(kt_buffer buffer)
{
    kt_buffer_append(&buffer, "", 0);
    cli_need(buffer.failed ? NULL : buffer.data);
    return buffer;
}

cli_text cli_text_of(kt_span bytes)
{
    kt_text decoded;
    kt_buffer utf8 = {.failed = kt_text_decode(&decoded, bytes, NULL, NULL) != KETAMA_OK};
    kt_buffer_append(&utf8, decoded.utf8.start, decoded.utf8.length);
    cli_text text = {checked(utf8), decoded.encoding, decoded.has_bom};
    kt_text_clear(&decoded);
    return text;
}

void cli_text_clear(cli_text *text)
{
    kt_buffer_clear(&text->utf8);
}

static void put_utf16_unit(kt_buffer *out, uint32_t unit, kt_encoding encoding)
{
    uint8_t bytes[2];
    bytes[encoding == KT_UTF16_BE] = (uint8_t)unit;
    bytes[encoding == KT_UTF16_LE] = (uint8_t)(unit >> 8);
    kt_buffer_append(out, bytes, sizeof bytes);
}

static void put_utf16(kt_buffer *out, kt_span utf8, kt_encoding encoding)
{
    while (utf8.length > 0) {
        uint32_t code_point = '?';
        size_t length = kt_utf8_decode(utf8, &code_point);
        utf8 = kt_span_skip(utf8, KT_MAX(length, 1));
        if (code_point > UINT16_MAX) {
            put_utf16_unit(out, 0xd800 + ((code_point - 0x10000) >> 10), encoding);
            code_point = 0xdc00 + (code_point & 0x3ff);
        }
        put_utf16_unit(out, code_point, encoding);
    }
}

kt_buffer cli_text_bytes(const cli_text *text)
{
    kt_buffer utf8 = {0};
    if (text->has_bom)
        kt_utf8_append(&utf8, BYTE_ORDER_MARK);
    kt_buffer_append(&utf8, text->utf8.data, text->utf8.length);
    utf8 = checked(utf8);
    if (text->encoding == KT_UTF8)
        return utf8;
    kt_buffer utf16 = {0};
    put_utf16(&utf16, kt_buffer_span(&utf8), text->encoding);
    kt_buffer_clear(&utf8);
    return checked(utf16);
}

static kt_span all_of(const cli_text *text)
{
    return kt_buffer_span(&text->utf8);
}

static kt_span whole(const kt_line *line)
{
    return kt_span_between(line->content.start, kt_span_end(line->ending));
}

/* Spans into the text do not outlast this. */
static void splice(cli_text *text, kt_span old, kt_span replacement)
{
    kt_span before = kt_span_between(text->utf8.data, old.start);
    kt_span after = kt_span_skip(all_of(text), before.length + old.length);
    kt_buffer joined = {0};
    kt_buffer_append(&joined, before.start, before.length);
    kt_buffer_append(&joined, replacement.start, replacement.length);
    kt_buffer_append(&joined, after.start, after.length);
    kt_buffer_clear(&text->utf8);
    text->utf8 = checked(joined);
}

static kt_span line_ending(const cli_text *text)
{
    kt_span rest = all_of(text);
    kt_line first = {0};
    kt_text_next_line(&rest, &first);
    return first.ending.length > 0 ? first.ending : kt_span_of("\n");
}

/* `at` is the start of a line, or the end of the text. Takes over `content`. */
static void insert_line(cli_text *text, const char *at, kt_buffer content)
{
    kt_span ending = line_ending(text);
    kt_buffer line = {.failed = content.failed};
    if (at > text->utf8.data && at[-1] != '\n' && at[-1] != '\r')
        kt_buffer_append(&line, ending.start, ending.length);
    kt_buffer_append(&line, content.data, content.length);
    kt_buffer_append(&line, ending.start, ending.length);
    line = checked(line);
    splice(text, (kt_span){at, 0}, kt_buffer_span(&line));
    kt_buffer_clear(&line);
    kt_buffer_clear(&content);
}

static bool has_directive(const kt_line *line, kt_directive_id id, kt_span *value)
{
    kt_directive_line directive;
    bool found = kt_line_kind_of(line->content) == KT_LINE_DIRECTIVE &&
                 kt_directive_line_parse(&directive, line, NULL, NULL) == KETAMA_OK &&
                 directive.id == id;
    if (found)
        *value = directive.written;
    return found;
}

static bool find_directive(const cli_text *text, kt_directive_id id, kt_line *line, kt_span *value)
{
    *line = (kt_line){0};
    for (kt_span rest = all_of(text); kt_text_next_line(&rest, line);) {
        if (has_directive(line, id, value))
            return true;
    }
    return false;
}

static uint32_t count_servers_and_cells(const cli_text *text)
{
    uint32_t count = 0;
    kt_line line = {0};
    for (kt_span rest = all_of(text), value; kt_text_next_line(&rest, &line);)
        count += kt_line_kind_of(line.content) == KT_LINE_SERVER ||
                 has_directive(&line, KT_CELL, &value);
    return count;
}

static void update_guard(cli_text *text)
{
    kt_line line;
    kt_span old;
    char count[KT_DECIMAL_SIZE];
    if (find_directive(text, KT_SERVERS, &line, &old))
        splice(text, old, (kt_span){count, kt_put_decimal(count, count_servers_and_cells(text))});
}

/* After the last directive. Without one, above the first server and any comment that is its own
 * rather than the file's heading. */
static const char *place_for_directive(const cli_text *text)
{
    const char *after_directive = NULL;
    const char *after_blank = NULL;
    const char *at_servers = NULL;
    kt_line line = {0};
    for (kt_span rest = all_of(text); kt_text_next_line(&rest, &line);) {
        kt_line_kind kind = kt_line_kind_of(line.content);
        if (kind == KT_LINE_DIRECTIVE)
            after_directive = rest.start;
        else if (kind == KT_LINE_BLANK)
            after_blank = rest.start;
        else if (kind == KT_LINE_SERVER && at_servers == NULL)
            at_servers = after_blank != NULL ? after_blank : line.content.start;
    }
    if (after_directive != NULL)
        return after_directive;
    return at_servers != NULL ? at_servers : kt_span_end(all_of(text));
}

void cli_text_add_directive(cli_text *text, kt_directive_id id, const char *value)
{
    kt_buffer content = {0};
    kt_buffer_printf(&content, "#: %s = %s", kt_directive_of(id)->name, value);
    insert_line(text, place_for_directive(text), content);
    if (id == KT_CELL)
        update_guard(text);
}

void cli_text_set_directive(cli_text *text, kt_directive_id id, const char *value)
{
    kt_line line;
    kt_span old;
    if (find_directive(text, id, &line, &old))
        splice(text, old, kt_span_of(value));
    else
        cli_text_add_directive(text, id, value);
}

void cli_text_remove_directive(cli_text *text, kt_directive_id id)
{
    kt_line line;
    kt_span value;
    while (find_directive(text, id, &line, &value))
        splice(text, whole(&line), kt_span_of(""));
    if (id == KT_CELL)
        update_guard(text);
}

/* Finds the line of that server, or of the last one before it, and returns how many it has seen. */
static uint32_t find_server(const cli_text *text, uint32_t server, kt_line *found)
{
    kt_span end = {kt_span_end(all_of(text)), 0};
    *found = (kt_line){.content = end, .ending = end};
    uint32_t seen = 0;
    kt_line line = {0};
    for (kt_span rest = all_of(text); seen <= server && kt_text_next_line(&rest, &line);) {
        if (kt_line_kind_of(line.content) == KT_LINE_SERVER) {
            *found = line;
            seen++;
        }
    }
    return seen;
}

void cli_text_add_servers(cli_text *text, const cli_server_fields *fields, size_t count)
{
    if (count == 0)
        return;
    kt_line last;
    uint32_t servers = find_server(text, UINT32_MAX, &last);
    kt_span models = all_of(text);
    if (count > MODEL_LINES && servers > MODEL_LINES) {
        kt_line first;
        find_server(text, servers - MODEL_LINES, &first);
        models = kt_span_between(first.content.start, kt_span_end(last.ending));
    }
    kt_span ending = line_ending(text);
    kt_buffer content = {0};
    for (size_t i = 0; i < count; i++) {
        kt_buffer_append(&content, ending.start, i > 0 ? ending.length : 0);
        cli_lay_out_server(&content, models, NULL, &fields[i]);
    }
    insert_line(text, kt_span_end(last.ending), content);
    update_guard(text);
}

void cli_text_add_server(cli_text *text, const cli_server_fields *fields)
{
    cli_text_add_servers(text, fields, 1);
}

void cli_text_change_server(cli_text *text, uint32_t server, const cli_server_fields *fields)
{
    kt_line line;
    find_server(text, server, &line);
    kt_buffer content = {0};
    cli_lay_out_server(&content, all_of(text), &line, fields);
    content = checked(content);
    splice(text, line.content, kt_buffer_span(&content));
    kt_buffer_clear(&content);
}

void cli_text_remove_server(cli_text *text, uint32_t server)
{
    kt_line line;
    find_server(text, server, &line);
    splice(text, whole(&line), kt_span_of(""));
    update_guard(text);
}

void cli_text_remove_servers(cli_text *text, const bool *goes, uint32_t count)
{
    kt_buffer kept = {0};
    uint32_t server = 0;
    kt_line line = {0};
    for (kt_span rest = all_of(text); kt_text_next_line(&rest, &line);) {
        bool is_listed = server < count && kt_line_kind_of(line.content) == KT_LINE_SERVER;
        if (!is_listed || !goes[server])
            kt_buffer_append(&kept, line.content.start, whole(&line).length);
        server += is_listed;
    }
    kt_buffer_clear(&text->utf8);
    text->utf8 = checked(kept);
    update_guard(text);
}
