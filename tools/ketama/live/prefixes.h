/* Keys grouped by how they start, which is mostly by the application that owns them. */
#ifndef CLI_LIVE_PREFIXES_H
#define CLI_LIVE_PREFIXES_H

#include "live/guard.h"

enum { CLI_SAMPLE_KEYS = 3 };

typedef struct cli_name {
    size_t length;
    char text[KT_KEY_LIMIT];
} cli_name;

/* The keys of a prefix that differ only in their ids, such as user:1:cart and user:2:cart. */
typedef struct cli_shape {
    uint64_t hash;
    cli_evidence evidence;
    /* Misplaced keys that nothing explains, and that are not plainly live. */
    uint64_t lately_written;
    uint64_t once_read;
} cli_shape;

typedef struct cli_prefix {
    cli_name start; /* that puts a key in this group */

    /* Of the keys that are listed: those that the command would take, and any that look live. */
    cli_name common; /* all that they share, up to a punctuation mark */
    cli_name samples[CLI_SAMPLE_KEYS];
    size_t sample_count;
    uint64_t idle; /* seconds since the last use of any */

    uint64_t keys; /* to take */
    uint64_t bytes;
    uint64_t live; /* misplaced, and in use */

    /* What the audit goes by. */
    cli_shape *shapes;
    size_t shape_count;
    uint64_t ever_read[2]; /* misplaced keys, at its first and second look */
    uint64_t seen_in_use;  /* between the two */
} cli_prefix;

/* Starts zeroed. */
typedef struct cli_prefixes {
    cli_prefix **list;
    size_t count;
    cli_prefix **table;
} cli_prefixes;

/* The group of an item whose name is a namespace of that length, and then a key. */
cli_prefix *cli_prefix_of(cli_prefixes *prefixes, kt_span name, size_t namespace_length);

/* Of an item in that group. It lasts until the next call. */
cli_shape *cli_shape_of(cli_prefix *prefix, kt_span name);

void cli_prefix_list(cli_prefix *prefix, kt_span name, uint64_t idle);

/* Puts the list in order: live keys first, and then the most keys. */
void cli_prefixes_sort(cli_prefixes *prefixes);

void cli_prefixes_clear(cli_prefixes *prefixes);

static inline kt_span cli_name_span(const cli_name *name)
{
    return (kt_span){name->text, name->length};
}

#endif
