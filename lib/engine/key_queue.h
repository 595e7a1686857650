/* A first-come queue for each key. Two keys with one hash share a queue, which only costs time. */
#ifndef KT_ENGINE_KEY_QUEUE_H
#define KT_ENGINE_KEY_QUEUE_H

#include "base/common.h"

typedef struct kt_key_entry {
    uint64_t hash;
    struct kt_key_entry *earlier, *later;
    struct kt_key_entry *next_in_bucket; /* of a queue's last entry */
} kt_key_entry;

/* The owner gives the buckets: a power of two, zeroed. */
typedef struct kt_key_queues {
    kt_key_entry **buckets;
    size_t bucket_count;
} kt_key_queues;

/* Moves every queue to `into`, which is empty. */
void kt_key_queues_move(const kt_key_queues *queues, const kt_key_queues *into);

/* NULL if the queue is empty. */
kt_key_entry *kt_key_queue_last(const kt_key_queues *queues, uint64_t hash);

/* `entry` has its hash. */
void kt_key_queue_join(const kt_key_queues *queues, kt_key_entry *entry);

/* From anywhere in its queue. The entry still tells who was `later`. */
void kt_key_queue_leave(const kt_key_queues *queues, kt_key_entry *entry);

#endif
