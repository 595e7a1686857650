/* Batches around the size of a TLS record, which is also that of memcached's read buffer. */
#include "support/clients.h"
#include "support/pools.h"

#include <stdio.h>
#include <stdlib.h>

enum { RECORD = 16 << 10, LARGEST_VALUE = 1000000, MOST_KEYS = 3000, SEEDED_BATCHES = 60 };

typedef struct pipeline {
    ketama_client *client;
    const char *bytes; /* every value is a part of these */
    size_t count;
    char names[MOST_KEYS][251];
    const char *keys[MOST_KEYS];
    size_t lengths[MOST_KEYS];
    ketama_write writes[MOST_KEYS];
    ketama_item items[MOST_KEYS];
    ketama_status results[MOST_KEYS];
} pipeline;

/* Row 0 is plain, and row 1 TLS. */
static pipeline *open_pipeline(size_t row)
{
    if (row == 1)
        test_use_tls();
    test_fleet fleet = {{test_start_server("-m 512")}, 1};
    pipeline *batch = test_keep(calloc(1, sizeof *batch));
    batch->client = test_open_client("#: transport = meta\n#: timeout = 10s\n",
                                     test_server_lines(&fleet, 0, 1, 0));
    char *bytes = test_keep(malloc(LARGEST_VALUE + MOST_KEYS));
    for (size_t i = 0; i < LARGEST_VALUE + MOST_KEYS; i++)
        bytes[i] = (char)kt_mix(i);
    batch->bytes = bytes;
    return batch;
}

static void add(pipeline *batch, size_t key_length, size_t value_length)
{
    size_t i = batch->count++;
    batch->keys[i] = batch->names[i];
    batch->lengths[i] =
        (size_t)snprintf(batch->names[i], sizeof batch->names[i], "%0*zu", (int)key_length, i);
    batch->writes[i] = (ketama_write){.key = batch->keys[i],
                                      .key_length = batch->lengths[i],
                                      .value = batch->bytes + i,
                                      .value_length = value_length};
}

/* Stores, reads and deletes the keys, and leaves the batch empty. */
static void send_batch(pipeline *batch)
{
    ketama_diag diag;
    size_t count = batch->count;
    require(ketama_client_set_many(batch->client, batch->writes, count, batch->results, &diag) ==
                    KETAMA_OK &&
                ketama_client_get_many(batch->client, batch->keys, batch->lengths, count,
                                       batch->items, batch->results, &diag) == KETAMA_OK &&
                ketama_client_delete_many(batch->client, batch->keys, batch->lengths, count,
                                          batch->results, &diag) == KETAMA_OK,
            "%zu keys, the first with %zu bytes: %s", count, batch->writes[0].value_length,
            diag.message);
    for (size_t i = 0; i < count; i++) {
        ketama_item *item = &batch->items[i];
        require(item->value != NULL && item->length == batch->writes[i].value_length &&
                    memcmp(item->value, batch->writes[i].value, item->length) == 0,
                "key %zu of %zu has a wrong value", i, count);
        ketama_item_clear(item);
    }
    batch->count = 0;
}

TEST_EACH(a_batch_may_end_at_any_byte_around_a_record, 2)
{
    static const size_t follower_sizes[] = {10, (size_t)2 * RECORD};
    pipeline *batch = open_pipeline(row);
    for (size_t records = 1; records <= 3; records++) {
        for (size_t size = records * RECORD - 150; size < records * RECORD + 50; size++) {
            for (size_t followers = 0; followers <= KT_COUNT(follower_sizes); followers++) {
                add(batch, 10, size);
                for (size_t i = followers; i > 0; i--)
                    add(batch, 10, follower_sizes[i - 1]);
                send_batch(batch);
            }
        }
    }
}

TEST_EACH(a_batch_may_have_any_number_of_keys, 2)
{
    pipeline *batch = open_pipeline(row);
    for (size_t count = 1; count <= 900; count += count < 250 || count > 780 ? 1 : 9) {
        while (batch->count < count)
            add(batch, 40, 100);
        send_batch(batch);
    }
}

TEST_EACH(a_batch_may_mix_any_sizes, 2)
{
    static const uint32_t limits[] = {10, 300, 2 * RECORD, LARGEST_VALUE};
    pipeline *batch = open_pipeline(row);
    uint64_t seed = 1;
    for (size_t round = 0; round < SEEDED_BATCHES; round++) {
        uint32_t limit = limits[round % KT_COUNT(limits)];
        size_t count = test_between(&seed, 1, KT_MIN(MOST_KEYS, 8 * LARGEST_VALUE / limit));
        while (batch->count < count)
            add(batch, test_between(&seed, 4, 250),
                test_between(&seed, 0, batch->count % 2 == 0 ? limit : 100));
        send_batch(batch);
    }
}
