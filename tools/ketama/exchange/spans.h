/* Small pieces of text handling that the readers share. */
#ifndef CLI_EXCHANGE_SPANS_H
#define CLI_EXCHANGE_SPANS_H

#include "base/span.h"

/* A line, trimmed, up to a # that begins a word. */
kt_span cli_without_comment(kt_span line);

/* Without the single or double quotes around all of it, if it has any. */
kt_span cli_unquoted(kt_span text);

/* Cuts `span` at its last `separator`. Without one, all of it is the head. */
bool cli_split_last(kt_span span, char separator, kt_span *head, kt_span *tail);

/* `words` have blanks between them. Unlike kt_span_is_among(), it minds the case. */
bool cli_span_is_one_of(kt_span span, const char *words);

static inline bool cli_span_has(kt_span span, char wanted)
{
    return span.length > 0 && memchr(span.start, wanted, span.length) != NULL;
}

static inline bool cli_span_contains(kt_span span, const char *part)
{
    return span.length > 0 && memmem(span.start, span.length, part, strlen(part)) != NULL;
}

#endif
