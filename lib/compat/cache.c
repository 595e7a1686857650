#include "compat/cache.h"

#include "base/lock.h"
#include "pool/sources.h"

#include <stdlib.h>

typedef struct entry {
    kt_source file; /* its path is NULL while the entry is free */
    kt_view *view;
    uint64_t last_use;
} entry;

/* Under its own lock. A relative path may come to name another file, but then its stamp differs. */
static struct {
    entry entries[KT_CACHED_PATHS];
    uint64_t uses;
} cache;

static bool is_for(const entry *candidate, const char *path)
{
    return candidate->file.path != NULL && strcmp(candidate->file.path, path) == 0;
}

/* The entry for `path`, or else the one that has gone unused longest. */
static entry *place_for(const char *path)
{
    entry *oldest = &cache.entries[0];
    for (entry *candidate = oldest; candidate < cache.entries + KT_CACHED_PATHS; candidate++) {
        if (is_for(candidate, path))
            return candidate;
        if (candidate->last_use < oldest->last_use)
            oldest = candidate;
    }
    return oldest;
}

/* A copy of the entry, without its path and with a reference to its view; zeroed if there is none.
 */
static entry recall(const char *path)
{
    entry copy = {0};
    kt_lock(&cache);
    entry *place = place_for(path);
    if (is_for(place, path)) {
        place->last_use = ++cache.uses;
        copy = *place;
        copy.file.path = NULL;
        kt_view_retain(copy.view);
    }
    kt_unlock(&cache);
    return copy;
}

/* Takes over the file's path. If threads race, an older file may win; its stamp then gives it away.
 */
static void remember(kt_source *file, kt_view *view)
{
    kt_lock(&cache);
    entry *place = place_for(file->path);
    entry former = *place;
    *place = (entry){*file, kt_view_retain(view), ++cache.uses};
    kt_unlock(&cache);
    file->path = NULL;
    free(former.file.path);
    kt_view_release(former.view);
}

static ketama_status read_view(kt_view **out, kt_time *modified, const entry *known,
                               const char *path, ketama_diag *diag)
{
    kt_sources sources = {0};
    kt_buffer contents = {0};
    ketama_status status = kt_sources_read(&sources, path, &contents, diag);
    if (status == KETAMA_OK && known->view != NULL && known->file.digest == sources.files->digest)
        *out = kt_view_retain(known->view);
    else if (status == KETAMA_OK)
        status = kt_view_build(out, kt_buffer_span(&contents), path, diag);
    if (status == KETAMA_OK) {
        *modified = sources.files->stamp.modified;
        remember(sources.files, *out);
    }
    kt_buffer_clear(&contents);
    kt_sources_clear(&sources);
    return status;
}

ketama_status kt_cached_view(kt_view **out, kt_time *modified, const char *path, ketama_diag *diag)
{
    entry known = recall(path);
    if (known.view != NULL && !known.file.fresh) {
        kt_stamp now = kt_stamp_of(path);
        if (kt_stamp_equal(&known.file.stamp, &now)) {
            *out = known.view;
            *modified = now.modified;
            return KETAMA_OK;
        }
    }
    *out = NULL;
    ketama_status status = read_view(out, modified, &known, path, diag);
    kt_view_release(known.view);
    return status;
}
