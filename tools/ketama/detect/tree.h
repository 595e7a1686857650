/* The prefixes that many of a sample's keys share. They end at any byte, not only at punctuation,
 * and each could be written in a pool file. */
#ifndef CLI_DETECT_TREE_H
#define CLI_DETECT_TREE_H

#include "detect/sample.h"

/* The keys from `first` up to `end`. Their prefixes of `shortest` to `longest` bytes are those of
 * no other key. */
typedef struct cli_branch {
    size_t first, end;
    size_t shortest, longest;
    size_t parent;
    size_t size; /* the branches from this one on that are it or lie within it */
} cli_branch;

typedef struct cli_prefix_tree {
    cli_branch *branches; /* the first has all keys, and is its own parent */
    size_t count;
    /* The fewest keys in a branch. A large sample raises it, which bounds the search. */
    size_t grain;
    uint32_t *branch_of; /* for each key, the smallest that has it */
} cli_prefix_tree;

/* The sample is closed, and has two keys or more. */
cli_prefix_tree cli_prefix_tree_of(const cli_key_sample *sample);
void cli_prefix_tree_clear(cli_prefix_tree *tree);

/* The longest prefix of two keys that a directive can hold, and that leaves something of both. */
size_t cli_shared_length(kt_span a, kt_span b);

#endif
