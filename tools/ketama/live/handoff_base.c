#include "live/handoff_base.h"

#include "base/secret.h"
#include "cli/output.h"
#include "config/address.h"
#include "config/file.h"
#include "hash/hash.h"
#include "poolfile/claim.h"
#include "poolfile/pool_text.h"
#include "poolfile/save.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define HEADING "# ketama base 1 "

enum { NAMED_LIMIT = 20 };

/* Sorted, and without the spacing that an edit of another line may change. */
typedef struct lines {
    char **texts;
    size_t count;
} lines;

typedef struct record {
    kt_buffer bytes;
    uint64_t started;
    kt_span pool;
} record;

static char *record_path(const char *draft)
{
    return cli_hidden_beside_target(draft, "base");
}

/* Clear its bytes either way. */
static bool read_record(record *base, const char *draft)
{
    *base = (record){0};
    char *path = record_path(draft);
    kt_span heading;
    bool found =
        cli_read_regular_file(path, &base->bytes) &&
        kt_span_split(kt_buffer_span(&base->bytes), '\n', &heading, &base->pool) &&
        kt_span_starts(heading, HEADING) &&
        kt_span_to_number(kt_span_skip(heading, strlen(HEADING)), UINT64_MAX, &base->started);
    if (!found && access(path, F_OK) == 0)
        cli_warn("cannot read %s, so cannot check that %s has every recent edit of the pool file. "
                 "Compare the two files yourself",
                 path, draft);
    free(path);
    return found;
}

static bool write_record(const char *path, uint64_t started, kt_span utf8)
{
    kt_buffer bytes = {0};
    kt_buffer_printf(&bytes, HEADING "%" PRIu64 "\n", started);
    kt_buffer_append(&bytes, utf8.start, utf8.length);
    cli_need(bytes.failed ? NULL : bytes.data);
    bool saved = cli_save_file(path, kt_buffer_span(&bytes), true) == CLI_DONE;
    kt_buffer_clear(&bytes);
    return saved;
}

void cli_base_record(const char *draft, kt_span pool, const cli_locked_file *model)
{
    char *path = record_path(draft);
    cli_text text = cli_text_of(pool);
    if (!write_record(path, 0, kt_buffer_span(&text.utf8)) ||
        (model != NULL && !cli_file_share_access(model, path)))
        cli_warn("later edits of the pool file cannot be detected, so make each of them in %s too",
                 draft);
    cli_text_clear(&text);
    free(path);
}

void cli_base_note_start(const char *draft, kt_span draft_bytes)
{
    char *path = record_path(draft);
    char *folder = cli_need(kt_path_beside(path, "."));
    record base = {0};
    if (access(path, R_OK | W_OK) == 0 && access(folder, W_OK) == 0 && read_record(&base, draft))
        write_record(path, kt_xxh3(draft_bytes.start, draft_bytes.length, 0), base.pool);
    kt_buffer_clear(&base.bytes);
    free(folder);
    free(path);
}

void cli_base_remove(const char *draft)
{
    char *path = record_path(draft);
    unlink(path);
    free(path);
}

static int line_order(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static lines lines_of_utf8(kt_span rest)
{
    lines all = {0};
    for (kt_line line = {0}; kt_text_next_line(&rest, &line);) {
        kt_buffer words = {0};
        for (kt_span word; (word = kt_span_next_word(&line.content)).length > 0;)
            kt_buffer_printf(&words, "%s%.*s", words.length > 0 ? " " : "", (int)word.length,
                             word.start);
        if (words.data == NULL)
            continue;
        all.texts = cli_need(kt_array_grow(all.texts, all.count, sizeof *all.texts));
        all.texts[all.count++] = words.data;
    }
    if (all.count > 0)
        qsort(all.texts, all.count, sizeof *all.texts, line_order);
    return all;
}

static lines lines_of(kt_span bytes)
{
    cli_text text = cli_text_of(bytes);
    lines all = lines_of_utf8(kt_buffer_span(&text.utf8));
    cli_text_clear(&text);
    return all;
}

static void clear_lines(lines *all)
{
    for (size_t i = 0; i < all->count; i++)
        free(all->texts[i]);
    free(all->texts);
}

static bool has(const lines *all, char *const *line)
{
    return all->count > 0 &&
           bsearch(line, all->texts, all->count, sizeof *line, line_order) != NULL;
}

/* A server's address, or a directive's name, however either is spelled; all of a comment. */
static kt_span subject_of(const char *line)
{
    kt_span rest = kt_span_of(line);
    kt_line_kind kind = kt_line_kind_of(rest);
    if (kind == KT_LINE_SERVER)
        return kt_address_without_scheme(kt_span_next_word(&rest));
    kt_span name = rest;
    if (kind == KT_LINE_DIRECTIVE)
        kt_directive_split(kt_span_skip(rest, strlen("#:")), &name, &rest);
    kt_directive_id id = kt_directive_named(name);
    return id < KT_DIRECTIVE_COUNT ? kt_span_of(kt_directive_of(id)->name) : name;
}

static bool has_subject(const lines *all, const char *line)
{
    for (size_t i = 0; i < all->count; i++) {
        if (kt_span_equal(subject_of(all->texts[i]), subject_of(line)))
            return true;
    }
    return false;
}

static bool is_undone(char *const *line, const lines *base, const lines *pool, const lines *draft)
{
    bool was_there = has(base, line);
    if (has(pool, line) == was_there)
        return false;
    /* A draft that changes a server brings it back as surely as one that keeps it. */
    return has(draft, line) == was_there ||
           (!has_subject(pool, *line) && has_subject(draft, *line));
}

static bool are_same(const lines *a, const lines *b)
{
    bool same = a->count == b->count;
    for (size_t i = 0; i < a->count && same; i++)
        same = strcmp(a->texts[i], b->texts[i]) == 0;
    return same;
}

static size_t name_edits(const lines *base, const lines *pool, const lines *draft, const char *path,
                         const char *draft_path)
{
    const struct {
        const lines *in;
        const char *verb;
    } edits[] = {{base, "removed from"}, {pool, "added to"}};
    size_t count = 0;
    for (size_t kind = 0; kind < KT_COUNT(edits); kind++) {
        for (size_t i = 0; i < edits[kind].in->count; i++) {
            char *const *line = &edits[kind].in->texts[i];
            if (is_undone(line, base, pool, draft) && ++count <= NAMED_LIMIT)
                cli_warn("%s lacks this edit: \"%s\" was %s %s", draft_path,
                         kt_shown(kt_span_of(*line)), edits[kind].verb, path);
        }
    }
    if (count > NAMED_LIMIT)
        cli_warn("%s lacks more edits: %zu", draft_path, count - NAMED_LIMIT);
    return count;
}

cli_loss cli_base_name_losses(const char *draft, kt_span draft_bytes, const char *path,
                              kt_span pool)
{
    record base;
    cli_loss loss = CLI_NO_LOSS;
    /* A draft that has been rolled out, and then changed again, starts from what it was. */
    if (read_record(&base, draft) && base.started != kt_xxh3(pool.start, pool.length, 0)) {
        lines then = lines_of_utf8(base.pool);
        lines now = lines_of(pool);
        lines drafted = lines_of(draft_bytes);
        if (name_edits(&then, &now, &drafted, path, draft) > 0)
            loss = are_same(&then, &drafted) ? CLI_UNDONE : CLI_LOST;
        clear_lines(&then);
        clear_lines(&now);
        clear_lines(&drafted);
    }
    kt_buffer_clear(&base.bytes);
    return loss;
}
