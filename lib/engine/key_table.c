#include "engine/key_table.h"

#include <stdlib.h>
#include <string.h>

enum { GROWTH = 8 };

kt_key_queues kt_key_table_queues(kt_key_table *table)
{
    return table->grown.buckets != NULL ? table->grown
                                        : (kt_key_queues){table->buckets, KT_KEY_TABLE_BUCKETS};
}

static void free_grown(kt_key_table *table)
{
    free(table->grown.buckets);
    table->grown.buckets = NULL;
}

/* Without memory the chains just grow longer. */
static void grow_if_full(kt_key_table *table)
{
    kt_key_queues queues = kt_key_table_queues(table);
    kt_key_queues larger = {.bucket_count = GROWTH * queues.bucket_count};
    if (table->count != 2 * queues.bucket_count ||
        (larger.buckets = calloc(larger.bucket_count, sizeof *larger.buckets)) == NULL)
        return;
    kt_key_queues_move(&queues, &larger);
    free_grown(table);
    table->grown = larger;
}

void kt_key_table_join(kt_key_table *table, kt_key_entry *entry)
{
    grow_if_full(table);
    kt_key_queues queues = kt_key_table_queues(table);
    kt_key_queue_join(&queues, entry);
    table->count++;
}

void kt_key_table_leave(kt_key_table *table, kt_key_entry *entry)
{
    kt_key_queues queues = kt_key_table_queues(table);
    kt_key_queue_leave(&queues, entry);
    if (--table->count == 0)
        free_grown(table);
}

void kt_key_table_clear(kt_key_table *table)
{
    free_grown(table);
    memset(table->buckets, 0, sizeof table->buckets);
    table->count = 0;
}
