#include "pool/sources.h"

#include "base/diag.h"

#include <stdlib.h>

static ketama_status read_source(kt_source *source, bool regular_only, kt_buffer *contents,
                                 ketama_diag *diag)
{
    /* The clock is read before the contents are, or a write between the two would be missed. */
    kt_stamp found = kt_stamp_of(source->path);
    bool fresh = kt_stamp_is_fresh(&found);
    ketama_status status = regular_only
                               ? kt_file_read_regular(source->path, contents, &source->stamp, diag)
                               : kt_file_read(source->path, contents, &source->stamp, diag);
    if (status != KETAMA_OK)
        source->stamp = found;
    source->fresh = fresh || !kt_stamp_equal(&found, &source->stamp) || status != KETAMA_OK;
    source->digest = status == KETAMA_OK ? kt_xxh3(contents->data, contents->length, 0) : 0;
    source->fixed = status == KETAMA_OK && kt_stamp_is_special(&source->stamp);
    return status;
}

bool kt_sources_hold_text(kt_sources *sources, kt_span text)
{
    kt_buffer_append(&sources->text, text.start, text.length);
    sources->has_text = true;
    return !sources->text.failed;
}

static ketama_status read_first(kt_sources *sources, kt_buffer *contents, ketama_diag *diag)
{
    kt_source *first = &sources->files[0];
    if (sources->has_text) {
        kt_span text = kt_buffer_span(&sources->text);
        first->fixed = true;
        kt_buffer_append(contents, text.start, text.length);
        return contents->failed ? kt_fail_memory(diag) : KETAMA_OK;
    }
    ketama_status status = read_source(first, sources->regular_only, contents, diag);
    /* A pipe gives its bytes once, and they are needed again when a file that they name changes. */
    if (first->fixed && !kt_sources_hold_text(sources, kt_buffer_span(contents)))
        return kt_fail_memory(diag);
    return status;
}

ketama_status kt_sources_read(kt_sources *sources, const char *path, kt_buffer *contents,
                              ketama_diag *diag)
{
    kt_source *files = kt_array_grow(sources->files, sources->count, sizeof *files);
    if (files == NULL)
        return kt_fail_memory(diag);
    sources->files = files;
    files[sources->count] = (kt_source){.path = kt_span_copy(kt_span_of(path))};
    if (files[sources->count].path == NULL)
        return kt_fail_memory(diag);
    kt_source *source = &files[sources->count++];
    return source == files ? read_first(sources, contents, diag)
                           : read_source(source, sources->regular_only, contents, diag);
}

ketama_status kt_sources_load_pool(kt_sources *sources, ketama_pool **out, const char *path,
                                   ketama_diag *diag)
{
    *out = NULL;
    kt_buffer contents = {0};
    ketama_status status = kt_sources_read(sources, path, &contents, diag);
    if (status == KETAMA_OK)
        status = kt_pool_build(out, kt_buffer_span(&contents), path, diag);
    kt_buffer_clear(&contents);
    return status;
}

static bool same_file(const kt_stamp *a, const kt_stamp *b)
{
    return a->device == b->device && a->inode == b->inode;
}

/* A rename or a symlink swap brings a whole file at once. A write in place does not, nor does a
 * file that comes back after it was gone. */
static bool has_settled(kt_source *source, const kt_stamp *now)
{
    if (!kt_stamp_equal(&source->unsettled, now)) {
        source->unsettled = *now;
        source->unsettled_since = kt_now();
    }
    bool replaced = !same_file(&source->stamp, now) && source->stamp.inode != 0;
    /* A file server's clock may be ahead of ours, so time the quiet on our own clock too. */
    return replaced || now->changed < kt_wall_time() - KT_FILE_SETTLING_TIME ||
           kt_now() - source->unsettled_since >= KT_FILE_SETTLING_TIME;
}

static kt_news check_source(kt_source *source)
{
    if (source->fixed)
        return KT_UNCHANGED;
    kt_stamp now = kt_stamp_of(source->path);
    if (kt_stamp_equal(&source->stamp, &now) && !source->fresh)
        return KT_UNCHANGED;

    kt_source again = *source;
    kt_buffer contents = {0};
    ketama_status status = read_source(&again, true, &contents, NULL);
    kt_buffer_clear(&contents);
    if (status == KETAMA_NO_MEMORY)
        return KT_STILL_CHANGING;
    if (again.digest != source->digest)
        return has_settled(source, &again.stamp) ? KT_CHANGED : KT_STILL_CHANGING;
    *source = again;
    return KT_UNCHANGED;
}

kt_news kt_sources_check(kt_sources *sources)
{
    kt_news news = KT_UNCHANGED;
    for (size_t i = 0; i < sources->count; i++) {
        kt_news of_file = check_source(&sources->files[i]);
        news = KT_MAX(news, of_file);
    }
    return news;
}

bool kt_sources_torn(const kt_sources *sources)
{
    for (size_t i = 0; i < sources->count; i++) {
        if (sources->files[i].fixed)
            continue;
        const kt_stamp *read = &sources->files[i].stamp;
        kt_stamp now = kt_stamp_of(sources->files[i].path);
        if (same_file(read, &now) && !kt_stamp_equal(read, &now))
            return true;
    }
    return false;
}

static bool overtook(const kt_source *loaded, const kt_source *checked)
{
    bool in_place = same_file(&loaded->stamp, &checked->stamp) ||
                    same_file(&loaded->stamp, &checked->unsettled);
    return !loaded->fixed && in_place && strcmp(loaded->path, checked->path) == 0 &&
           loaded->digest != checked->digest &&
           !kt_stamp_equal(&loaded->stamp, &checked->unsettled);
}

bool kt_sources_overtook(const kt_sources *loaded, const kt_sources *checked)
{
    for (size_t i = 0; i < loaded->count; i++) {
        for (size_t j = 0; j < checked->count; j++) {
            if (overtook(&loaded->files[i], &checked->files[j]))
                return true;
        }
    }
    return false;
}

void kt_sources_clear(kt_sources *sources)
{
    for (size_t i = 0; i < sources->count; i++)
        free(sources->files[i].path);
    free(sources->files);
    kt_buffer_clear(&sources->text);
    *sources = (kt_sources){0};
}
