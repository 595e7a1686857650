#include "engine/key_queue.h"

/* The link that points to the queue's last entry, or the empty one where that belongs. */
static kt_key_entry **link_to(const kt_key_queues *queues, uint64_t hash)
{
    kt_key_entry **link = &queues->buckets[hash & (queues->bucket_count - 1)];
    while (*link != NULL && (*link)->hash != hash)
        link = &(*link)->next_in_bucket;
    return link;
}

void kt_key_queues_move(const kt_key_queues *queues, const kt_key_queues *into)
{
    for (size_t i = 0; i < queues->bucket_count; i++) {
        while (queues->buckets[i] != NULL) {
            kt_key_entry *last = queues->buckets[i];
            queues->buckets[i] = last->next_in_bucket;
            last->next_in_bucket = NULL;
            *link_to(into, last->hash) = last;
        }
    }
}

kt_key_entry *kt_key_queue_last(const kt_key_queues *queues, uint64_t hash)
{
    return *link_to(queues, hash);
}

void kt_key_queue_join(const kt_key_queues *queues, kt_key_entry *entry)
{
    kt_key_entry **link = link_to(queues, entry->hash);
    kt_key_entry *last = *link;
    entry->earlier = last;
    entry->later = NULL;
    entry->next_in_bucket = last != NULL ? last->next_in_bucket : NULL;
    if (last != NULL)
        last->later = entry;
    *link = entry;
}

void kt_key_queue_leave(const kt_key_queues *queues, kt_key_entry *entry)
{
    kt_key_entry *earlier = entry->earlier;
    if (earlier != NULL)
        earlier->later = entry->later;
    if (entry->later != NULL) {
        entry->later->earlier = earlier;
        return;
    }
    if (earlier != NULL)
        earlier->next_in_bucket = entry->next_in_bucket;
    *link_to(queues, entry->hash) = earlier != NULL ? earlier : entry->next_in_bucket;
}
