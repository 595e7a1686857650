#include "exchange/spans.h"

#include "config/text.h"

kt_span cli_without_comment(kt_span line)
{
    line = kt_text_without_comment(line);
    return kt_span_starts(line, "#") ? (kt_span){line.start, 0} : line;
}

bool cli_split_last(kt_span span, char separator, kt_span *head, kt_span *tail)
{
    size_t after = span.length;
    while (after > 0 && span.start[after - 1] != separator)
        after--;
    *head = (kt_span){span.start, after > 0 ? after - 1 : span.length};
    *tail = kt_span_skip(span, after > 0 ? after : span.length);
    return after > 0;
}

kt_span cli_unquoted(kt_span text)
{
    bool quoted = text.length >= 2 && (text.start[0] == '"' || text.start[0] == '\'') &&
                  kt_span_end(text)[-1] == text.start[0];
    return quoted ? (kt_span){text.start + 1, text.length - 2} : text;
}

bool cli_span_is_one_of(kt_span span, const char *words)
{
    for (kt_span rest = kt_span_of(words); rest.length > 0;) {
        if (kt_span_equal(span, kt_span_next_word(&rest)))
            return true;
    }
    return false;
}
