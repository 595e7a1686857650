#include "detect/tree.h"

#include "base/utf8.h"
#include "cli/output.h"
#include "config/text.h"

#include <stdlib.h>

enum {
    PREFIX_LIMIT = 200,
    FINEST_GRAIN = 8,
    PROBE_LIMIT = 40000 /* for each candidate, at one key in a grain under every prefix */
};

/* Of the first character; 0 if a directive cannot hold it. */
static size_t writable_length(kt_span text)
{
    if (text.start[0] > ' ' && text.start[0] <= '~')
        return 1;
    uint32_t code_point = 0;
    kt_span character = {text.start, kt_utf8_decode(text, &code_point)};
    bool is_writable =
        code_point > '~' && kt_text_check_word(character, false, NULL, 0, NULL) == KETAMA_OK;
    return is_writable ? character.length : 0;
}

size_t cli_shared_length(kt_span a, kt_span b)
{
    size_t limit = KT_MIN(KT_MIN(a.length, b.length) - 1, PREFIX_LIMIT);
    kt_span shared = {a.start, 0};
    while (shared.length < limit && a.start[shared.length] == b.start[shared.length])
        shared.length++;
    size_t length = 0;
    for (size_t step = 1; length < shared.length && step > 0; length += step)
        step = writable_length(kt_span_skip(shared, length));
    return length;
}

static void append(cli_branch **branches, size_t *count, cli_branch branch)
{
    *branches = cli_need(kt_array_grow(*branches, *count, sizeof branch));
    (*branches)[(*count)++] = branch;
}

/* `shared[i]` is the length that key i shares with the one before it. */
static void grow(cli_prefix_tree *tree, const uint8_t *shared, size_t keys)
{
    cli_branch *waiting = NULL;
    size_t waiting_count = 0;
    append(&waiting, &waiting_count, (cli_branch){.end = keys});
    for (tree->count = 0; waiting_count > 0;) {
        cli_branch branch = waiting[--waiting_count];
        branch.longest = PREFIX_LIMIT;
        for (size_t i = branch.first + 1; i < branch.end; i++)
            branch.longest = KT_MIN(branch.longest, shared[i]);
        cli_branch child = {
            .first = branch.first, .shortest = branch.longest + 1, .parent = tree->count};
        for (child.end = child.first + 1; child.end <= branch.end; child.end++) {
            if (child.end < branch.end && shared[child.end] > branch.longest)
                continue;
            if (child.end - child.first >= tree->grain)
                append(&waiting, &waiting_count, child);
            child.first = child.end;
        }
        append(&tree->branches, &tree->count, branch);
    }
    free(waiting);
}

static size_t count_probes(const cli_prefix_tree *tree)
{
    size_t probes = 0;
    for (const cli_branch *branch = tree->branches; branch < tree->branches + tree->count; branch++)
        probes +=
            (branch->longest - branch->shortest + 1) * (branch->end - branch->first) / tree->grain;
    return probes;
}

cli_prefix_tree cli_prefix_tree_of(const cli_key_sample *sample)
{
    uint8_t *shared = cli_need(calloc(sample->count, sizeof *shared));
    for (size_t i = 1; i < sample->count; i++)
        shared[i] = (uint8_t)cli_shared_length(sample->keys[i - 1].text, sample->keys[i].text);
    cli_prefix_tree tree = {.grain = FINEST_GRAIN};
    for (grow(&tree, shared, sample->count); count_probes(&tree) > PROBE_LIMIT;) {
        tree.grain *= 2;
        grow(&tree, shared, sample->count);
    }
    free(shared);

    tree.branch_of = cli_need(calloc(sample->count, sizeof *tree.branch_of));
    for (size_t index = 0; index < tree.count; index++) {
        for (size_t key = tree.branches[index].first; key < tree.branches[index].end; key++)
            tree.branch_of[key] = (uint32_t)index;
    }
    for (size_t index = tree.count; index-- > 0;) {
        tree.branches[index].size++;
        if (index > 0)
            tree.branches[tree.branches[index].parent].size += tree.branches[index].size;
    }
    return tree;
}

void cli_prefix_tree_clear(cli_prefix_tree *tree)
{
    free(tree->branches);
    free(tree->branch_of);
    *tree = (cli_prefix_tree){0};
}
