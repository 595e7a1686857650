/* The files that one load read, remembered so as to notice when any of them changes. */
#ifndef KT_POOL_SOURCES_H
#define KT_POOL_SOURCES_H

#include "config/file.h"
#include "pool/pool.h"

/* How long a file written in place must stay the same before it is believed. A new file is taken
 * for one, if the file system has given it the inode of the last that was read. */
#define KT_FILE_SETTLING_TIME (500 * KT_MILLISECOND)

typedef struct kt_source {
    char *path;
    kt_stamp stamp;
    uint64_t digest;    /* of the contents; 0 if they could not be read */
    bool fresh;         /* the stamp alone cannot vouch for the contents yet */
    bool fixed;         /* text or a pipe, which counts as unchanged for good */
    kt_stamp unsettled; /* a later stamp, of a write in place that may not be over */
    kt_time unsettled_since;
} kt_source;

/* Starts zeroed. */
typedef struct kt_sources {
    kt_source *files;
    size_t count;
    bool regular_only; /* a pipe, a device or a socket is an error */
    bool has_text;     /* `text` stands for the first file, which was given as text or was a pipe */
    kt_buffer text;
} kt_sources;

/* Has the first read give a copy of `text`, whatever its path. False without memory. */
bool kt_sources_hold_text(kt_sources *sources, kt_span text);

/* As kt_file_read() and ketama_pool_load(), but the file is remembered, even if it is missing. */
KT_SHARED ketama_status kt_sources_read(kt_sources *sources, const char *path, kt_buffer *contents,
                                        ketama_diag *diag);
KT_SHARED ketama_status kt_sources_load_pool(kt_sources *sources, ketama_pool **out,
                                             const char *path, ketama_diag *diag);

typedef enum kt_news { KT_UNCHANGED, KT_CHANGED, KT_STILL_CHANGING } kt_news;

/* Costs a stat() per file, and a read of those that are new. */
kt_news kt_sources_check(kt_sources *sources);

/* True if a file was written in place during the load, which may have seen half of it. */
bool kt_sources_torn(const kt_sources *sources);

/* True if a write in place began after kt_sources_check() passed `checked`, and before the load. */
bool kt_sources_overtook(const kt_sources *loaded, const kt_sources *checked);

KT_SHARED void kt_sources_clear(kt_sources *sources);

#endif
