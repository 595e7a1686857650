#include "poolfile/misreading.h"

#include "config/directive.h"
#include "config/server_line.h"

#include <stdio.h>

/* It reads a line in pieces of this size, takes each for a line, and skips one of a single byte. */
enum { PIECE = 126, ADDRESS_LIMIT = 21 };

static bool is_split_badly(const kt_line *line, bool is_comment)
{
    size_t length = line->content.length + line->ending.length;
    for (size_t at = PIECE; at < length; at += PIECE) {
        if (!is_comment || (length - at > 1 && line->content.start[at] != '#'))
            return true;
    }
    return false;
}

static const char *misread_server(const kt_line *line, char *room)
{
    kt_server_line server;
    kt_server_line_parse(&server, line, NULL, NULL);
    kt_span rest = line->content;
    kt_span_next_word(&rest);
    kt_span weight = server.weight_text;
    if (server.address.spelling.length > ADDRESS_LIMIT)
        return "cannot read an address of over 21 characters; use a shorter name or the IP address";
    if (weight.length == 0 || weight.start != kt_span_next_word(&rest).start)
        return "needs a weight as the second word, and fails without one; if that library also "
               "reads this file, put a plain number after the address";
    bool ends_word = kt_span_end(weight) == rest.start;
    if (!ends_word || (rest.length == 0 && line->ending.length > 0))
        return NULL;

    const char *cause = rest.length > 0
                            ? "the line goes on after it; end the line right after the weight"
                            : "the line does not end; add a newline";
    if (weight.length == 1)
        snprintf(room, CLI_MISREADING_SIZE,
                 "loses the weight and fails to load the file, because %s", cause);
    else
        snprintf(room, CLI_MISREADING_SIZE, "reads the weight %.*s as %.*s, because %s",
                 KT_SPAN_ARGS(weight), (int)weight.length - 1, weight.start, cause);
    return room;
}

const char *cli_misreading(const kt_text *text, const kt_line *line, char room[CLI_MISREADING_SIZE])
{
    if (text->encoding != KT_UTF8)
        return line->number == 1 ? "cannot read a file in UTF-16; save it as UTF-8" : NULL;
    if (text->has_bom && line->number == 1)
        return "reads the byte order mark as part of an address; save the file without one";
    if (kt_span_is(line->ending, "\r"))
        return "does not read a lone CR as a line end; save the file with LF line ends";

    kt_line_kind kind = kt_line_kind_of(line->content);
    if (kind == KT_LINE_BLANK)
        return line->content.length + line->ending.length > 1
                   ? "fails on a blank line that holds a space, a tab or a CR; delete the line"
                   : NULL;
    if (kind != KT_LINE_SERVER && line->content.start[0] != '#')
        return "reads an indented comment as a server; remove the indent";
    if (is_split_badly(line, kind != KT_LINE_SERVER))
        return "splits a line after 126 bytes, and reads the rest as a server; shorten the line";
    return kind == KT_LINE_SERVER ? misread_server(line, room) : NULL;
}
