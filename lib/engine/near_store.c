#include "engine/near_store.h"

#include "base/lock.h"
#include "engine/near_hazards.h"

#include <stdalign.h>
#include <stdlib.h>
#include <sys/queue.h>

/* Each is one part in so many of the store's size. */
enum { INDEX_SHARE = 8, SMALL_QUEUE_SHARE = 10, LARGEST_ENTRY_SHARE = 16 };

enum { WAYS = 6, CACHE_LINE = 64, MOST_USES = 3, MALLOC_OVERHEAD = 24 };

/* Once it is in the index, only its first three fields change. */
typedef struct entry {
    TAILQ_ENTRY(entry) link;
    atomic_uchar uses; /* since it was last passed over for eviction */
    bool is_main;

    uint8_t name_length;
    uint32_t flags;
    uint64_t hash;
    kt_near_read read; /* that fetched it */
    kt_time expires;
    uint64_t cas;
    size_t length;
    char bytes[]; /* the name, then the value */
} entry;

_Static_assert(KT_KEY_LIMIT <= UINT8_MAX, "a name's length fits its field");

TAILQ_HEAD(entry_list, entry);

typedef struct queue {
    struct entry_list entries; /* the oldest first */
    size_t bytes;
} queue;

typedef _Atomic(entry *) slot;

/* A key can be in one bucket only. The tags spare a look at other keys' entries. */
typedef struct bucket {
    alignas(CACHE_LINE) slot slots[WAYS];
    atomic_ushort tags[WAYS];
} bucket;

struct kt_near_store {
    size_t size;
    size_t bucket_count;
    bucket *buckets;
    char padding[CACHE_LINE]; /* lookups read what is above, and what is below changes often */

    /* Under the store's lock, as is any change to a bucket. */
    queue small, main;
    struct entry_list retired; /* out of the index, but perhaps still being read */

    char index[]; /* the buckets, from the first whole cache line on */
};

/* What one put does to the store. */
typedef struct change {
    kt_near_store *store;
    kt_time now;
    size_t evictions;
} change;

static size_t fixed_bytes(size_t bucket_count)
{
    return sizeof(kt_near_store) + CACHE_LINE + bucket_count * sizeof(bucket);
}

kt_near_store *kt_near_store_create(size_t size)
{
    size_t bucket_count = KT_MAX(size / INDEX_SHARE / sizeof(bucket), 1);
    kt_near_store *store = calloc(1, fixed_bytes(bucket_count));
    if (store == NULL)
        return NULL;
    kt_hazards_set_up();
    store->size = size;
    store->bucket_count = bucket_count;
    store->buckets = (void *)(store->index + -(uintptr_t)store->index % CACHE_LINE);
    TAILQ_INIT(&store->small.entries);
    TAILQ_INIT(&store->main.entries);
    TAILQ_INIT(&store->retired);
    return store;
}

static void free_entries(struct entry_list *list)
{
    for (entry *each = TAILQ_FIRST(list), *next = NULL; each != NULL; each = next) {
        next = TAILQ_NEXT(each, link);
        free(each);
    }
}

void kt_near_store_free(kt_near_store *store)
{
    if (store == NULL)
        return;
    free_entries(&store->small.entries);
    free_entries(&store->main.entries);
    free_entries(&store->retired);
    free(store);
}

/* The index. */

static bucket *bucket_of(const kt_near_store *store, uint64_t hash)
{
    return &store->buckets[(hash >> 32) * store->bucket_count >> 32];
}

static unsigned short tag_of(uint64_t hash)
{
    return (unsigned short)(hash >> 16);
}

static bool has_key(const entry *held, kt_near_key key)
{
    return held->hash == key.hash &&
           kt_span_equal((kt_span){held->bytes, held->name_length}, key.name);
}

static unsigned char uses_of(const entry *held)
{
    return atomic_load_explicit(&held->uses, memory_order_relaxed);
}

/* A count that a race loses does no harm. */
static void set_uses(entry *held, int uses)
{
    atomic_store_explicit(&held->uses, (unsigned char)uses, memory_order_relaxed);
}

/* Lookups. */

static bool answers(const entry *held, kt_near_read read)
{
    return held->read.stamp == read.stamp && read.began < held->expires &&
           (held->read.decisive || !read.decisive) && (held->read.refreshes || !read.refreshes);
}

static bool copy_out(entry *held, kt_reply *reply)
{
    char *value = malloc(held->length + 2); /* as much room as a value from a server has */
    if (value == NULL)
        return false;
    *(char *)mempcpy(value, held->bytes + held->name_length, held->length) = '\0';
    *reply =
        (kt_reply){.value = value, .length = held->length, .flags = held->flags, .cas = held->cas};
    if (uses_of(held) < MOST_USES) /* so a hot entry is only read */
        set_uses(held, uses_of(held) + 1);
    return true;
}

static bool find_in(slot *place, kt_near_key key, kt_near_read read, kt_reply *reply)
{
    entry *held = atomic_load(place);
    kt_hazard *hazard = held != NULL ? kt_hazard_take(held) : NULL;
    if (hazard == NULL)
        return false;
    bool found = atomic_load(place) == held && has_key(held, key) && answers(held, read) &&
                 copy_out(held, reply);
    kt_hazard_release(hazard);
    return found;
}

bool kt_near_store_find(kt_near_store *store, kt_near_key key, kt_near_read read, kt_reply *reply)
{
    bucket *home = bucket_of(store, key.hash);
    for (size_t way = 0; way < WAYS; way++) {
        if (atomic_load_explicit(&home->tags[way], memory_order_relaxed) == tag_of(key.hash) &&
            find_in(&home->slots[way], key, read, reply))
            return true;
    }
    return false;
}

/* The queues. */

static size_t cost_of(size_t name_length, size_t length)
{
    return sizeof(entry) + name_length + length + MALLOC_OVERHEAD;
}

static size_t bytes_of(const kt_near_store *store)
{
    return fixed_bytes(store->bucket_count) + store->small.bytes + store->main.bytes;
}

static void join_queue(kt_near_store *store, entry *held)
{
    queue *own = held->is_main ? &store->main : &store->small;
    TAILQ_INSERT_TAIL(&own->entries, held, link);
    own->bytes += cost_of(held->name_length, held->length);
}

static void leave_queue(kt_near_store *store, entry *held)
{
    queue *own = held->is_main ? &store->main : &store->small;
    TAILQ_REMOVE(&own->entries, held, link);
    own->bytes -= cost_of(held->name_length, held->length);
}

/* Eviction. */

static void retire(kt_near_store *store, entry *held)
{
    leave_queue(store, held);
    TAILQ_INSERT_TAIL(&store->retired, held, link);
}

static void evict(change *made, entry *held)
{
    slot *place = bucket_of(made->store, held->hash)->slots;
    while (atomic_load(place) != held)
        place++;
    atomic_store(place, NULL);
    retire(made->store, held);
    made->evictions += held->expires > made->now;
}

static entry *next_to_judge(const change *made)
{
    const kt_near_store *store = made->store;
    entry *oldest = TAILQ_FIRST(&store->main.entries);
    bool spares_main = oldest == NULL || (oldest->expires > made->now &&
                                          store->small.bytes > store->size / SMALL_QUEUE_SHARE);
    return spares_main ? TAILQ_FIRST(&store->small.entries) : oldest;
}

static void make_room(change *made)
{
    enum { MOST_REPRIEVES = 1024 }; /* readers could otherwise keep us here, with the lock */
    kt_near_store *store = made->store;
    for (size_t reprieves = 0; bytes_of(store) > store->size;) {
        entry *held = next_to_judge(made);
        if (uses_of(held) == 0 || held->expires <= made->now || ++reprieves > MOST_REPRIEVES) {
            evict(made, held);
            continue;
        }
        leave_queue(store, held);
        set_uses(held, held->is_main ? uses_of(held) - 1 : 0);
        held->is_main = true;
        join_queue(store, held);
    }
}

/* How much it would cost to lose what is in a slot. */
static int worth(const entry *held, kt_time now)
{
    if (held == NULL)
        return 0;
    return held->expires <= now ? 1 : 2 + held->is_main + uses_of(held);
}

/* The key's own way, or else the one that is worth least. */
static size_t choose_way(const bucket *home, kt_near_key key, kt_time now)
{
    size_t cheapest = 0;
    for (size_t way = 0; way < WAYS; way++) {
        const entry *held = atomic_load(&home->slots[way]);
        if (held != NULL && has_key(held, key))
            return way;
        if (worth(held, now) < worth(atomic_load(&home->slots[cheapest]), now))
            cheapest = way;
    }
    return cheapest;
}

/* False if the store has the reply to a later read. */
static bool insert(change *made, entry *fresh, kt_near_key key)
{
    bucket *home = bucket_of(made->store, key.hash);
    size_t way = choose_way(home, key, made->now);
    entry *former = atomic_load(&home->slots[way]);
    if (former != NULL && !has_key(former, key)) {
        evict(made, former);
    } else if (former != NULL) {
        if (former->read.began > fresh->read.began)
            return false;
        /* A hot key is still hot after its value has expired. */
        fresh->is_main = former->is_main;
        set_uses(fresh, uses_of(former));
        retire(made->store, former);
    }
    join_queue(made->store, fresh);
    atomic_store(&home->tags[way], tag_of(key.hash));
    atomic_store(&home->slots[way], fresh);
    make_room(made);
    return true;
}

/* Moves the retired entries that no thread is reading to `unread`. */
static void collect(kt_near_store *store, struct entry_list *unread)
{
    for (entry *each = TAILQ_FIRST(&store->retired), *next = NULL; each != NULL; each = next) {
        next = TAILQ_NEXT(each, link);
        if (kt_hazard_is_on(each))
            continue;
        TAILQ_REMOVE(&store->retired, each, link);
        TAILQ_INSERT_TAIL(unread, each, link);
    }
}

bool kt_near_store_takes(const kt_near_store *store, kt_near_key key, size_t length)
{
    return cost_of(key.name.length, length) <= store->size / LARGEST_ENTRY_SHARE;
}

size_t kt_near_store_put(kt_near_store *store, kt_near_key key, kt_near_read read,
                         const kt_reply *reply, kt_time expires)
{
    entry *fresh = kt_near_store_takes(store, key, reply->length)
                       ? malloc(sizeof *fresh + key.name.length + reply->length)
                       : NULL;
    if (fresh == NULL)
        return 0;
    *fresh = (entry){.name_length = (uint8_t)key.name.length,
                     .flags = reply->flags,
                     .hash = key.hash,
                     .read = read,
                     .expires = expires,
                     .cas = reply->cas,
                     .length = reply->length};
    memcpy(mempcpy(fresh->bytes, key.name.start, key.name.length), reply->value, reply->length);

    change made = {.store = store, .now = kt_now()};
    struct entry_list unread = TAILQ_HEAD_INITIALIZER(unread);
    kt_lock(store);
    if (!insert(&made, fresh, key))
        TAILQ_INSERT_TAIL(&unread, fresh, link);
    collect(store, &unread);
    kt_unlock(store);
    free_entries(&unread);
    return made.evictions;
}

size_t kt_near_store_bytes(kt_near_store *store)
{
    kt_lock(store);
    size_t bytes = bytes_of(store);
    kt_unlock(store);
    return KT_MIN(bytes, store->size); /* a size too small for any value is less than the rest */
}
