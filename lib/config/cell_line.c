#include "config/cell_line.h"

#include "base/diag.h"
#include "config/quantity.h"
#include "config/server_line.h"

#define NAME_PREFIX "name="
#define EXPECTED "expected FILE [WEIGHT] [name=NAME]"

/* A sign or a separator makes a bad weight. A letter makes it part of a file: "eu 2.conf". */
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

/* A name may hold blanks, so it would take in a mistyped attribute or weight, and move tenants. */
static ketama_status check_name(kt_span name, bool has_weight, const char *path, unsigned line,
                                ketama_diag *diag)
{
    kt_span last = kt_trailing_word(name);
    kt_span_next_word(&name);
    for (kt_span word; (word = kt_span_next_word(&name)).length > 0;) {
        if (kt_span_has_char(word, '='))
            return kt_fail_line(diag, path, line, "unexpected \"%.*s\" after the name: " EXPECTED,
                                KT_SPAN_ARGS(word));
    }
    if (!has_weight && last.length > 0 && kt_is_digit(last.start[0]) && !kt_is_like_pool_file(last))
        return kt_fail_line(diag, path, line,
                            "bad weight \"%.*s\": " KT_WEIGHT_ADVICE
                            "; if it is part of the name, write a weight after it",
                            KT_SPAN_ARGS(last));
    return KETAMA_OK;
}

static ketama_status take_weight(kt_cell_line *cell, kt_span word, const char *path, unsigned line,
                                 ketama_diag *diag)
{
    kt_span number = kt_weight_without_prefix(word);
    if (!kt_weight_parse(number, &cell->weight))
        return kt_fail_line(diag, path, line, "bad weight \"%.*s\": " KT_WEIGHT_ADVICE,
                            KT_SPAN_ARGS(word));
    if (kt_quantity_is_ambiguous(number))
        return kt_fail_line(diag, path, line, "bad weight \"%.*s\": " KT_AMBIGUITY_ADVICE,
                            KT_SPAN_ARGS(word));
    return KETAMA_OK;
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
        return kt_fail_line(diag, path, line, "bad cell: " EXPECTED);
    if (middle.length > 0 && last.length > 0)
        return kt_fail_line(diag, path, line, "the weight is given twice; remove one");
    kt_span weight = middle.length > 0 ? middle : last;
    ketama_status status =
        weight.length > 0 ? take_weight(cell, weight, path, line, diag) : KETAMA_OK;
    return status == KETAMA_OK && cell->has_name
               ? check_name(cell->name, weight.length > 0, path, line, diag)
               : status;
}
