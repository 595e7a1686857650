#include "detect/leads.h"

#include <stdlib.h>

enum {
    STREAK_BITS = 20,
    SMALL_SAMPLE = 1000 /* in which a near match may have no such streak */
};

/* The sample is sorted, so the keys of one application are neighbours. A fit for a grain of them
 * shows at one key in each grain, and a hopeless one costs no more than that. */
static bool has_streak(const cli_leads *leads, const kt_pool_config *built,
                       const cli_branch *branch, size_t unhashed)
{
    const cli_found_key *keys = leads->sample->keys;
    size_t grain = leads->tree->grain;
    for (size_t at = branch->first + grain - 1; at < branch->end; at += grain) {
        float bits = 0;
        size_t first = at;
        while (at < branch->end && bits < STREAK_BITS &&
               cli_is_placed_right(built, &keys[at], unhashed))
            bits += keys[at++].bits;
        while (at > first && first > branch->first && bits < STREAK_BITS &&
               cli_is_placed_right(built, &keys[first - 1], unhashed))
            bits += keys[--first].bits;
        if (bits >= STREAK_BITS)
            return true;
    }
    return false;
}

static void follow(cli_leads *leads, const kt_pool_config *built, size_t index, cli_fit fit)
{
    const cli_branch *branch = &leads->tree->branches[index];
    size_t count = branch->end - branch->first;
    cli_lead lead = {fit, index, branch->first, branch->end, cli_need(calloc(count / 8 + 1, 1))};
    const cli_found_key *keys = &leads->sample->keys[branch->first];
    for (size_t i = 0; i < count; i++)
        lead.right[i / 8] |=
            (uint8_t)(cli_is_placed_right(built, &keys[i], fit.unhashed.length) << i % 8);
    leads->list = cli_need(kt_array_grow(leads->list, leads->count, sizeof lead));
    leads->list[leads->count++] = lead;
}

static bool is_inside_character(const char *byte)
{
    return ((uint8_t)*byte & 0xc0) == 0x80;
}

void cli_leads_seek(void *context, const cli_candidate *candidate, const kt_pool_config *built)
{
    cli_leads *leads = context;
    for (size_t index = 0; index < leads->tree->count; index++) {
        const cli_branch *branch = &leads->tree->branches[index];
        const char *text = leads->sample->keys[branch->first].text.start;
        /* No client hashes a namespace and skips what follows it. */
        size_t longest = candidate->hashes_namespace ? 0 : branch->longest;
        for (size_t length = branch->shortest; length <= longest; length++) {
            if (length > 0 && length < longest && is_inside_character(text + length))
                continue;
            if ((length == 0 && leads->sample->count <= SMALL_SAMPLE) ||
                has_streak(leads, built, branch, length))
                follow(leads, built, index, (cli_fit){candidate, {text, length}});
        }
    }
}

void cli_leads_clear(cli_leads *leads)
{
    for (size_t i = 0; i < leads->count; i++)
        free(leads->list[i].right);
    free(leads->list);
    *leads = (cli_leads){0};
}
