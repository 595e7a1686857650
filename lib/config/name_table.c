#include "config/name_table.h"

#include <stdlib.h>

bool kt_name_table_init(kt_name_table *table, size_t count, bool addresses)
{
    size_t size = 2;
    while (size < 2 * count)
        size *= 2;
    *table = (kt_name_table){calloc(size, sizeof(kt_name_slot)), size - 1, addresses};
    return table->slots != NULL;
}

void kt_name_table_clear(kt_name_table *table)
{
    free(table->slots);
    *table = (kt_name_table){0};
}

static uint8_t folded(char c, bool fold)
{
    return (uint8_t)(fold && c >= 'A' && c <= 'Z' ? c | 0x20 : c);
}

static bool same_name(const char *a, const char *b, bool fold)
{
    while (*a != '\0' && folded(*a, fold) == folded(*b, fold)) {
        a++;
        b++;
    }
    return *a == *b;
}

/* The slot that holds `name`, or the empty one where it belongs. */
static kt_name_slot *slot_for(const kt_name_table *table, const char *name)
{
    bool fold = table->addresses && name[0] != '/';
    uint64_t hash = 0;
    for (const char *c = name; *c != '\0'; c++)
        hash = (hash + folded(*c, fold)) * 0x100000001b3U;
    size_t at = (size_t)kt_mix(hash) & table->mask;
    while (table->slots[at].name != NULL && !same_name(table->slots[at].name, name, fold))
        at = (at + 1) & table->mask;
    return &table->slots[at];
}

uint32_t kt_name_table_add(kt_name_table *table, const char *name, uint32_t server)
{
    kt_name_slot *slot = slot_for(table, name);
    if (slot->name == NULL)
        *slot = (kt_name_slot){name, server};
    return slot->server;
}

uint32_t kt_name_table_find(const kt_name_table *table, const char *name)
{
    const kt_name_slot *slot = slot_for(table, name);
    return slot->name != NULL ? slot->server : KT_NO_SERVER;
}
