#include "detect/sample.h"

#include "cli/output.h"
#include "route/replica_set.h"

#include <math.h>
#include <stdlib.h>

enum { WEAK_END = 3 }; /* FNV's last so many bytes barely move a key along a ring */

static kt_span tag_of(kt_span text)
{
    kt_span before;
    kt_span tag;
    kt_span after;
    bool is_closed =
        kt_span_split(text, '{', &before, &after) && kt_span_split(after, '}', &tag, &after);
    return is_closed ? tag : kt_span_of("");
}

void cli_key_sample_add(cli_key_sample *sample, kt_span name, uint32_t server)
{
    cli_found_key key = {.name = cli_need(kt_span_copy(name)),
                         .server = sample->config->pool->config.servers[server].first};
    key.text = kt_span_skip((kt_span){key.name, name.length},
                            sample->config->settings.key_namespace.length);
    sample->keys = cli_need(kt_array_grow(sample->keys, sample->count, sizeof key));
    sample->keys[sample->count++] = key;
    sample->has_tags |= memchr(name.start, '{', name.length) != NULL;
}

static int by_text(const void *left, const void *right)
{
    const cli_found_key *a = left;
    const cli_found_key *b = right;
    int order = memcmp(a->text.start, b->text.start, KT_MIN(a->text.length, b->text.length));
    if (order != 0)
        return order;
    if (a->text.length != b->text.length)
        return a->text.length < b->text.length ? -1 : 1;
    return (a->server > b->server) - (a->server < b->server);
}

/* Keys that some placement would keep together are of one family. */
typedef struct relative {
    uint64_t family;
    cli_found_key *key;
} relative;

static uint64_t family_of(kt_span text)
{
    kt_span tag = tag_of(text);
    if (tag.length > 0)
        return kt_xxh3(tag.start, tag.length, 0);
    text = kt_session_of(text);
    return kt_xxh3(text.start, text.length - KT_MIN(text.length, WEAK_END), text.length);
}

static int by_family(const void *left, const void *right)
{
    const relative *a = left;
    const relative *b = right;
    if (a->family != b->family)
        return a->family < b->family ? -1 : 1;
    return (a->key > b->key) - (a->key < b->key);
}

static void find_witnesses(cli_key_sample *sample)
{
    relative *relatives = cli_need(calloc(sample->count, sizeof *relatives));
    for (size_t i = 0; i < sample->count; i++)
        relatives[i] = (relative){family_of(sample->keys[i].text), &sample->keys[i]};
    qsort(relatives, sample->count, sizeof *relatives, by_family);
    for (size_t i = 0; i < sample->count; i++)
        relatives[i].key->is_witness = i == 0 || relatives[i].family != relatives[i - 1].family ||
                                       relatives[i].key->server != relatives[i - 1].key->server;
    free(relatives);
}

static void weigh(cli_key_sample *sample)
{
    size_t *held = cli_need(calloc(ketama_pool_count(sample->config->pool), sizeof *held));
    cli_found_key *end = sample->keys + sample->count;
    double witnesses = 0;
    for (const cli_found_key *key = sample->keys; key < end; key++) {
        held[key->server] += key->is_witness;
        witnesses += key->is_witness;
    }
    double guesses = (double)cli_copies_of(sample->config);
    for (cli_found_key *key = sample->keys; key < end; key++) {
        if (key->is_witness)
            key->bits = (float)fmax(0, log2(witnesses / (double)held[key->server] / guesses));
    }
    free(held);
}

void cli_key_sample_close(cli_key_sample *sample)
{
    if (sample->count == 0)
        return;
    qsort(sample->keys, sample->count, sizeof *sample->keys, by_text);
    find_witnesses(sample);
    weigh(sample);
}

size_t cli_key_sample_seek(const cli_key_sample *sample, kt_span text)
{
    const cli_found_key wanted = {.text = text};
    size_t low = 0;
    for (size_t high = sample->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (by_text(&sample->keys[middle], &wanted) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void cli_key_sample_clear(cli_key_sample *sample)
{
    for (size_t i = 0; i < sample->count; i++)
        free(sample->keys[i].name);
    free(sample->keys);
    *sample = (cli_key_sample){0};
}

size_t cli_copies_of(const kt_pool_config *config)
{
    return (size_t)config->settings.replicas + config->settings.failover;
}

static kt_span hashed_part(const kt_pool_config *built, const cli_found_key *key, size_t unhashed)
{
    if (built->settings.namespace_hashed && built->settings.key_namespace.length > 0)
        return kt_span_between(key->name, kt_span_end(key->text));
    return kt_span_skip(key->text, unhashed);
}

uint32_t cli_owner_of(const kt_pool_config *built, const cli_found_key *key, size_t unhashed)
{
    kt_span hashed = hashed_part(built, key, unhashed);
    return ketama_pool_locate(built->pool, hashed.start, hashed.length);
}

bool cli_is_placed_right(const kt_pool_config *built, const cli_found_key *key, size_t unhashed)
{
    const kt_server *lines = built->pool->config.servers;
    size_t count = cli_copies_of(built);
    if (count == 1)
        return lines[cli_owner_of(built, key, unhashed)].first == key->server;
    uint32_t servers[KT_REPLICA_SET_LIMIT];
    kt_span hashed = hashed_part(built, key, unhashed);
    count = ketama_pool_preference(built->pool, hashed.start, hashed.length, servers, count);
    while (count > 0 && lines[servers[count - 1]].first != key->server)
        count--;
    return count > 0;
}
