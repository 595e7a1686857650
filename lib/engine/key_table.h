/* Key queues that threads share, in buckets that grow with them. The owner locks it. */
#ifndef KT_ENGINE_KEY_TABLE_H
#define KT_ENGINE_KEY_TABLE_H

#include "engine/key_queue.h"

enum { KT_KEY_TABLE_BUCKETS = 1024 };

/* Starts zeroed. */
typedef struct kt_key_table {
    size_t count;
    kt_key_queues grown; /* in place of `buckets`, from when there are many until there are none */
    kt_key_entry *buckets[KT_KEY_TABLE_BUCKETS];
} kt_key_table;

kt_key_queues kt_key_table_queues(kt_key_table *table);

void kt_key_table_join(kt_key_table *table, kt_key_entry *entry);
void kt_key_table_leave(kt_key_table *table, kt_key_entry *entry);

/* Forgets the entries, without touching them. */
void kt_key_table_clear(kt_key_table *table);

#endif
