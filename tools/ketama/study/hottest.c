#include "study/hottest.h"

#include "base/buffer.h"
#include "base/order.h"
#include "cli/output.h"

#include <stdlib.h>

enum { SLOTS = 2 * CLI_HOT_CAPACITY, MEDIAN_SAMPLE = 511 };

cli_hottest cli_hottest_new(void)
{
    return (cli_hottest){.slots = cli_need(calloc(SLOTS, sizeof(cli_hot_key)))};
}

void cli_hottest_clear(cli_hottest *hottest)
{
    for (size_t i = 0; i < SLOTS; i++)
        free(hottest->slots[i].text);
    free(hottest->slots);
    *hottest = (cli_hottest){0};
}

static cli_hot_key *slot_for(const cli_hottest *hottest, uint64_t hash)
{
    size_t at = hash % SLOTS;
    while (hottest->slots[at].seen > 0 && hottest->slots[at].hash != hash)
        at = (at + 1) % SLOTS;
    return &hottest->slots[at];
}

/* Slots are in the order of hashes, so the first few keys are a fair sample. */
static uint64_t median_bound(const cli_hottest *hottest)
{
    uint64_t bounds[MEDIAN_SAMPLE];
    const cli_hot_key *key = hottest->slots;
    for (size_t taken = 0; taken < MEDIAN_SAMPLE; key++) {
        if (key->seen > 0)
            bounds[taken++] = key->seen + key->missed;
    }
    qsort(bounds, MEDIAN_SAMPLE, sizeof *bounds, kt_ascending_u64);
    return bounds[MEDIAN_SAMPLE / 2];
}

/* Starts from an empty slot, so that each key that stays can only move back toward its own. */
static void forget_colder_half(cli_hottest *hottest)
{
    hottest->floor = median_bound(hottest);
    size_t start = 0;
    while (hottest->slots[start].seen > 0)
        start++;
    for (size_t i = start; i < start + SLOTS; i++) {
        cli_hot_key key = hottest->slots[i % SLOTS];
        if (key.seen == 0)
            continue;
        hottest->slots[i % SLOTS] = (cli_hot_key){0};
        if (key.seen + key.missed > hottest->floor) {
            *slot_for(hottest, key.hash) = key;
        } else {
            free(key.text);
            hottest->count--;
        }
    }
}

void cli_hottest_add(cli_hottest *hottest, kt_span key, uint64_t hash, uint32_t server)
{
    cli_hot_key *slot = slot_for(hottest, hash);
    if (slot->seen == 0 && hottest->count == CLI_HOT_CAPACITY) {
        forget_colder_half(hottest);
        slot = slot_for(hottest, hash);
    }
    if (slot->seen == 0) {
        *slot = (cli_hot_key){.hash = hash, .missed = hottest->floor, .server = server};
        hottest->count++;
    }
    if (++slot->seen == 2) {
        slot->length = (uint32_t)KT_MIN(key.length, CLI_HOT_TEXT_LIMIT);
        slot->text = cli_need(kt_span_copy((kt_span){key.start, slot->length}));
    }
}

static int hottest_first(const void *left, const void *right)
{
    const cli_hot_key *a = left;
    const cli_hot_key *b = right;
    if (a->seen != b->seen)
        return a->seen > b->seen ? -1 : 1;
    int order = strcmp(a->text, b->text);
    return order != 0 ? order : kt_ascending_u64(&a->hash, &b->hash);
}

size_t cli_hottest_rank(cli_hottest *hottest)
{
    size_t ranked = 0;
    for (size_t i = 0; i < SLOTS; i++) {
        cli_hot_key key = hottest->slots[i];
        if (key.seen > KT_MAX(hottest->floor, 1)) {
            hottest->slots[i] = hottest->slots[ranked];
            hottest->slots[ranked++] = key;
        }
    }
    qsort(hottest->slots, ranked, sizeof *hottest->slots, hottest_first);
    return ranked;
}
