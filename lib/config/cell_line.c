#include "config/cell_line.h"

#include "base/diag.h"
#include "config/server_line.h"

#define NAME_PREFIX "name="

/* A sign or a separator makes a bad weight. A letter makes it part of the file, as in "eu 2.conf".
 */
static bool is_meant_as_weight(kt_span word)
{
    return kt_span_starts_any_case(word, KT_WEIGHT_PREFIX) ||
           (word.length > 0 && kt_span_skip_all(word, KT_DIGITS "+-.,%").length == 0);
}

/* Takes any weight off the end of `text`. */
static kt_span cut_weight(kt_span *text)
{
    kt_span word = kt_trailing_word(*text);
    if (!is_meant_as_weight(word))
        return kt_span_of("");
    *text = kt_span_trim(kt_span_between(text->start, word.start));
    return word;
}

/* Takes "name=" and all that follows it off `text`. */
static bool cut_name(kt_span *text, kt_span *name)
{
    kt_span rest = *text;
    for (kt_span word; (word = kt_span_next_word(&rest)).length > 0;) {
        if (kt_span_starts_any_case(word, NAME_PREFIX)) {
            *name =
                kt_span_trim(kt_span_between(word.start + strlen(NAME_PREFIX), kt_span_end(*text)));
            *text = kt_span_trim(kt_span_between(text->start, word.start));
            return true;
        }
    }
    return false;
}

ketama_status kt_cell_line_parse(kt_cell_line *cell, kt_span value, const char *path, unsigned line,
                                 ketama_diag *diag)
{
    *cell = (kt_cell_line){.file = value, .weight = 1};
    kt_span last = cut_weight(&cell->file);
    cell->has_name = cut_name(&cell->file, &cell->name);
    kt_span middle = cell->has_name ? cut_weight(&cell->file) : kt_span_of("");
    if (!cell->has_name)
        cell->name = cell->file;

    if (cell->file.length == 0 || cell->name.length == 0)
        return kt_fail_line(diag, path, line, "bad cell: expected FILE [WEIGHT] [name=NAME]");
    if (middle.length > 0 && last.length > 0)
        return kt_fail_line(diag, path, line, "the weight is given twice");
    kt_span weight = middle.length > 0 ? middle : last;
    if (weight.length > 0 && !kt_weight_parse(kt_weight_without_prefix(weight), &cell->weight))
        return kt_fail_line(diag, path, line, "bad weight \"%.*s\": " KT_WEIGHT_ADVICE,
                            KT_SPAN_ARGS(weight));
    return KETAMA_OK;
}
