/* Memory for the length of one call. A small call never leaves the stack. */
#ifndef KT_ENGINE_ARENA_H
#define KT_ENGINE_ARENA_H

#include "base/common.h"

#include <stdalign.h>

enum { KT_ARENA_FIRST_BLOCK = 4096 };

typedef struct kt_arena {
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
}

/* Zeroed room for `count` things, or NULL. */
void *kt_arena_take(kt_arena *arena, size_t count, size_t size);

/* Gives everything back, and leaves the arena ready for use. */
void kt_arena_clear(kt_arena *arena);

#endif
