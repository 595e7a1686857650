/* Memory for the length of one call. A small call never leaves the stack. */
#ifndef KT_ENGINE_ARENA_H
#define KT_ENGINE_ARENA_H

#include "base/common.h"

#include <stdalign.h>
#include <stdatomic.h>

enum { KT_ARENA_FIRST_BLOCK = 4096 };

/* Keeps one block from call to call. To free and allocate it each time would make the allocator
 * tidy its lists, and often give pages back to the kernel. Starts zeroed. Threads share it. */
typedef _Atomic(struct kt_arena_block *) kt_arena_cache;

void kt_arena_cache_clear(kt_arena_cache *cache);

typedef struct kt_arena {
    kt_arena_cache *cache; /* NULL unless the owner sets it */
    char *next;
    size_t left;
    struct kt_arena_block *blocks;
    alignas(max_align_t) char first[KT_ARENA_FIRST_BLOCK];
} kt_arena;

static inline void kt_arena_init(kt_arena *arena)
{
    arena->next = arena->first;
    arena->left = sizeof arena->first;
    arena->blocks = NULL;
    arena->cache = NULL;
}

/* Zeroed room for `count` things, or NULL. */
void *kt_arena_take(kt_arena *arena, size_t count, size_t size);

/* Gives everything back, and leaves the arena ready for use. */
void kt_arena_clear(kt_arena *arena);

#endif
