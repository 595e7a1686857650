#include "engine/arena.h"

#include <stdlib.h>
#include <string.h>

enum { BLOCK_SIZE = 64 << 10 };

typedef struct kt_arena_block {
    struct kt_arena_block *earlier;
    size_t size;
    max_align_t room[];
} kt_arena_block;

static kt_arena_block *get_block(kt_arena_cache *cache, size_t size)
{
    kt_arena_block *block =
        cache != NULL && size == BLOCK_SIZE ? atomic_exchange(cache, NULL) : NULL;
    if (block == NULL && (block = malloc(sizeof *block + size)) != NULL)
        block->size = size;
    return block;
}

void kt_arena_cache_clear(kt_arena_cache *cache)
{
    free(atomic_exchange(cache, NULL));
}

void *kt_arena_take(kt_arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    bytes += -bytes % alignof(max_align_t);
    if (bytes > arena->left) {
        size_t room = KT_MAX(bytes, BLOCK_SIZE);
        kt_arena_block *block = get_block(arena->cache, room);
        if (block == NULL)
            return NULL;
        block->earlier = arena->blocks;
        arena->blocks = block;
        arena->next = (char *)block->room;
        arena->left = room;
    }
    void *taken = memset(arena->next, 0, bytes);
    arena->next += bytes;
    arena->left -= bytes;
    return taken;
}

void kt_arena_clear(kt_arena *arena)
{
    while (arena->blocks != NULL) {
        kt_arena_block *block = arena->blocks;
        arena->blocks = block->earlier;
        free(arena->cache != NULL && block->size == BLOCK_SIZE
                 ? atomic_exchange(arena->cache, block)
                 : block);
    }
    kt_arena_init(arena);
}
