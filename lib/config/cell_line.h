/* The value of `#: cell`: FILE [[weight=]WEIGHT] [name=NAME]. */
#ifndef KT_CONFIG_CELL_LINE_H
#define KT_CONFIG_CELL_LINE_H

#include "base/span.h"

/* The spans point into the value. Both may hold blanks. */
typedef struct kt_cell_line {
    kt_span file;
    kt_span name; /* what places tenants: the file as written, unless name= gives another */
    bool has_name;
    double weight; /* 1 if none is written */
} kt_cell_line;

/* `path` and `line` are for the message. */
ketama_status kt_cell_line_parse(kt_cell_line *cell, kt_span value, const char *path, unsigned line,
                                 ketama_diag *diag);

/* The last word of a text that has several, or else empty. */
static inline kt_span kt_trailing_word(kt_span text)
{
    const char *start = kt_span_end(text);
    while (start > text.start && !kt_is_blank(start[-1]))
        start--;
    return kt_span_between(start > text.start ? start : kt_span_end(text), kt_span_end(text));
}

/* Tells the end of a file's name from a mistyped weight. */
static inline bool kt_is_like_pool_file(kt_span word)
{
    return kt_span_has_text(word, ".conf");
}

#endif
