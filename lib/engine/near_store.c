#include "engine/near_store.h"

#include "base/lock.h"

#include <stdalign.h>
#include <stdlib.h>
#include <sys/mman.h>

/* Each is one part in so many of the store's size. */
enum { INDEX_SHARE = 8, LARGEST_ENTRY_SHARE = 16 };

enum { WAYS = 6, CACHE_LINE = 64, MOST_USES = 3, TAG_SHIFT = 48 };

/* A lookup may read one while a put writes it. It then sees all that the put did before. */
typedef atomic_uint_least64_t word;

/* In the ring, the name and the value follow it. Each begins on a word. */
typedef struct entry {
    uint64_t hash;
    kt_near_read read; /* that fetched it */
    kt_time expires;
    uint64_t cas;
    size_t length;
    uint32_t flags;
    uint8_t name_length;
    bool was_spared;
} entry;

_Static_assert(KT_KEY_LIMIT <= UINT8_MAX, "a name's length fits its field");
_Static_assert(sizeof(entry) % sizeof(word) == 0, "an entry is whole words");

/* A key can be in one bucket only. */
typedef struct bucket {
    alignas(CACHE_LINE) word slots[WAYS]; /* see slot_for(); 0 if empty */
    /* Of its slots or their entries. One change may lie within another. */
    atomic_uint changes_begun;
    atomic_uint changes_ended;
    atomic_uchar uses[WAYS]; /* a count that a race loses does no harm */
} bucket;

struct kt_near_store {
    size_t size; /* of the mapping, which has the buckets and then the ring */
    bucket *buckets;
    size_t bucket_count;
    word *ring;
    size_t capacity;          /* in words, as are places and all that follows */
    char padding[CACHE_LINE]; /* lookups read what is above, and what is below changes often */

    /* Under the store's lock, as is any change to the ring or a slot. An entry that has left the
     * index stays in the ring until it is the oldest. */
    size_t oldest;
    size_t used;
    size_t spared;
};

kt_near_store *kt_near_store_create(size_t size)
{
    kt_near_store *store = calloc(1, sizeof *store);
    if (store == NULL)
        return NULL;
    store->size = KT_MAX(size, sizeof(bucket));
    store->buckets = mmap(NULL, store->size, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (store->buckets == MAP_FAILED) {
        free(store);
        return NULL;
    }
    store->bucket_count = KT_MAX(size / INDEX_SHARE / sizeof(bucket), 1);
    store->ring = (word *)(store->buckets + store->bucket_count);
    store->capacity = (store->size - store->bucket_count * sizeof(bucket)) / sizeof(word);
    return store;
}

void kt_near_store_free(kt_near_store *store)
{
    if (store != NULL)
        munmap(store->buckets, store->size);
    free(store);
}

/* The ring. Anything may run over its end, and go on at its start. */

static size_t words_for(size_t bytes)
{
    return (bytes + sizeof(word) - 1) / sizeof(word);
}

static size_t words_of(const entry *held)
{
    return words_for(sizeof *held) + words_for(held->name_length) + words_for(held->length);
}

static size_t place_after(size_t place, size_t words, size_t capacity)
{
    return place + words < capacity ? place + words : place + words - capacity;
}

/* `to` has room for whole words. Returns the place behind them. */
static size_t read_ring(const kt_near_store *store, size_t place, void *to, size_t length)
{
    const word *ring = store->ring;
    size_t capacity = store->capacity;
    for (size_t done = 0; done < length; done += sizeof(word)) {
        uint64_t bits = atomic_load_explicit(&ring[place], memory_order_acquire);
        memcpy((char *)to + done, &bits, sizeof bits);
        place = place_after(place, 1, capacity);
    }
    return place;
}

static size_t write_ring(kt_near_store *store, size_t place, const void *from, size_t length)
{
    for (size_t done = 0; done < length; done += sizeof(word)) {
        uint64_t bits = 0;
        if (length - done >= sizeof bits) /* of a fixed length, this is one instruction */
            memcpy(&bits, (const char *)from + done, sizeof bits);
        else
            memcpy(&bits, (const char *)from + done, length - done);
        atomic_store_explicit(&store->ring[place], bits, memory_order_release);
        place = place_after(place, 1, store->capacity);
    }
    return place;
}

static entry entry_at(const kt_near_store *store, size_t place)
{
    entry held;
    read_ring(store, place, &held, sizeof held);
    return held;
}

/* Returns their place. */
static size_t take_words(kt_near_store *store, size_t words)
{
    size_t place = place_after(store->oldest, store->used, store->capacity);
    store->used += words;
    return place;
}

/* The index. */

static bucket *bucket_of(const kt_near_store *store, uint64_t hash)
{
    return &store->buckets[(hash >> 32) * store->bucket_count >> 32];
}

/* Some bits of the hash spare a look at other keys' entries. */
static uint64_t slot_for(uint64_t hash, size_t place)
{
    return hash << TAG_SHIFT | (place + 1);
}

static size_t place_in(uint64_t slot)
{
    return (size_t)(slot % (UINT64_C(1) << TAG_SHIFT)) - 1;
}

/* Where the index has an entry. */
typedef struct listing {
    bucket *home;
    size_t way;
} listing;

static int uses_of(listing at)
{
    return atomic_load_explicit(&at.home->uses[at.way], memory_order_relaxed);
}

static void set_uses(listing at, int uses)
{
    atomic_store_explicit(&at.home->uses[at.way], (unsigned char)uses, memory_order_relaxed);
}

static void list(listing at, uint64_t hash, size_t place, int uses)
{
    set_uses(at, uses);
    atomic_store(&at.home->slots[at.way], slot_for(hash, place));
}

static void unlist(listing at)
{
    atomic_store(&at.home->slots[at.way], 0);
}

typedef struct found {
    listing at;
    size_t place;
    size_t value_place;
    entry held;
} found;

/* Without the lock, what it finds is true only if the bucket has not changed meanwhile. */
static bool look_up(const kt_near_store *store, kt_near_key key, found *out)
{
    out->at.home = bucket_of(store, key.hash);
    for (out->at.way = 0; out->at.way < WAYS; out->at.way++) {
        uint64_t slot = atomic_load(&out->at.home->slots[out->at.way]);
        out->place = place_in(slot);
        if (slot == 0 || slot != slot_for(key.hash, out->place))
            continue;
        char name[UINT8_MAX + 1];
        size_t name_place = read_ring(store, out->place, &out->held, sizeof out->held);
        out->value_place = read_ring(store, name_place, name, out->held.name_length);
        if (out->held.hash == key.hash &&
            kt_span_equal((kt_span){name, out->held.name_length}, key.name))
            return true;
    }
    return false;
}

/* Lookups. */

static bool answers(const entry *held, kt_near_read read)
{
    return held->read.stamp == read.stamp && read.began < held->expires &&
           (held->read.decisive || !read.decisive) && (held->read.refreshes || !read.refreshes);
}

typedef enum outcome { MISS, HIT, DISTURBED } outcome;

static outcome try_to_find(const kt_near_store *store, kt_near_key key, kt_near_read read,
                           kt_reply *reply)
{
    const bucket *home = bucket_of(store, key.hash);
    unsigned changes = atomic_load(&home->changes_ended);
    found hit;
    bool is_there = look_up(store, key, &hit);
    if (atomic_load(&home->changes_begun) != changes)
        return DISTURBED;
    char *value =
        is_there && answers(&hit.held, read) ? malloc(hit.held.length + sizeof(word)) : NULL;
    if (value == NULL)
        return MISS;
    read_ring(store, hit.value_place, value, hit.held.length);
    if (atomic_load(&home->changes_begun) != changes) {
        free(value);
        return DISTURBED;
    }
    value[hit.held.length] = '\0';
    *reply = (kt_reply){
        .value = value, .length = hit.held.length, .flags = hit.held.flags, .cas = hit.held.cas};
    if (uses_of(hit.at) < MOST_USES) /* so a hot entry is only read */
        set_uses(hit.at, uses_of(hit.at) + 1);
    return HIT;
}

/* If a disturbed lookup missed, its put would disturb the next, and a hot key might never hit. */
bool kt_near_store_find(kt_near_store *store, kt_near_key key, kt_near_read read, kt_reply *reply)
{
    outcome result = try_to_find(store, key, read, reply);
    if (result == DISTURBED) {
        kt_lock(store);
        result = try_to_find(store, key, read, reply);
        kt_unlock(store);
    }
    return result == HIT;
}

/* Eviction. */

/* What one put does to the store. */
typedef struct change {
    kt_near_store *store;
    kt_time now;
    size_t evictions;
} change;

/* Copies an entry that has just been the oldest to the ring's other end. The two may overlap, but
 * each word is read before it is written. */
static size_t spare(kt_near_store *store, entry held, size_t from)
{
    size_t words = words_of(&held);
    size_t place = take_words(store, words);
    held.was_spared = true;
    store->spared += words;
    size_t to = write_ring(store, place, &held, sizeof held);
    for (size_t i = words_for(sizeof held); i < words; i++) {
        uint64_t bits = atomic_load(&store->ring[place_after(from, i, store->capacity)]);
        to = write_ring(store, to, &bits, sizeof bits);
    }
    return place;
}

/* Evicts or spares the oldest entry. Returns how many words it has copied. */
static size_t judge_oldest(change *made)
{
    kt_near_store *store = made->store;
    size_t place = store->oldest;
    entry held = entry_at(store, place);
    size_t words = words_of(&held);
    bool is_crowded = store->spared > store->capacity / 2;
    store->oldest = place_after(place, words, store->capacity);
    store->used -= words;
    store->spared -= held.was_spared ? words : 0;

    listing at = {bucket_of(store, held.hash), 0};
    while (at.way < WAYS && atomic_load(&at.home->slots[at.way]) != slot_for(held.hash, place))
        at.way++;
    if (at.way == WAYS)
        return 0;
    bool has_expired = held.expires <= made->now;
    int uses = uses_of(at);
    bool stays = uses > 0 && !has_expired;
    atomic_fetch_add(&at.home->changes_begun, 1);
    if (stays)
        list(at, held.hash, spare(store, held, place), uses - is_crowded);
    else
        unlist(at);
    atomic_fetch_add(&at.home->changes_ended, 1);
    made->evictions += !stays && !has_expired;
    return stays ? words : 0;
}

/* False if that would hold the lock for too long. The next put goes on from there. */
static bool make_room(change *made, size_t words)
{
    enum { MOST_COPIED = (256 << 10) / sizeof(word) };
    for (size_t copied = 0; made->store->capacity - made->store->used < words;) {
        if (copied > MOST_COPIED + words)
            return false;
        copied += judge_oldest(made);
    }
    return true;
}

enum { WORTH_OF_NONE, WORTH_OF_EXPIRED, WORTH_OF_UNUSED };

static int worth(const change *made, listing at)
{
    uint64_t slot = atomic_load(&at.home->slots[at.way]);
    if (slot == 0)
        return WORTH_OF_NONE;
    bool has_expired = entry_at(made->store, place_in(slot)).expires <= made->now;
    return has_expired ? WORTH_OF_EXPIRED : WORTH_OF_UNUSED + uses_of(at);
}

/* The one that is worth least. */
static listing take_way(change *made, bucket *home)
{
    listing cheapest = {home, 0};
    int least = worth(made, cheapest);
    for (listing at = {home, 1}; at.way < WAYS && least > WORTH_OF_NONE; at.way++) {
        int each = worth(made, at);
        cheapest = each < least ? at : cheapest;
        least = KT_MIN(each, least);
    }
    made->evictions += least > WORTH_OF_EXPIRED;
    return cheapest;
}

/* Puts. */

static void insert(change *made, entry fresh, kt_near_key key, const char *value)
{
    kt_near_store *store = made->store;
    found former;
    bool renews = look_up(store, key, &former);
    if (renews && former.held.read.began > fresh.read.began)
        return;
    if (renews)
        unlist(former.at);
    int uses = renews ? uses_of(former.at) : 0; /* a hot key is still hot when its value expires */

    size_t place = 0;
    if (renews && words_of(&former.held) == words_of(&fresh)) {
        place = former.place;
        fresh.was_spared = former.held.was_spared;
    } else if (make_room(made, words_of(&fresh))) {
        place = take_words(store, words_of(&fresh));
    } else {
        return;
    }
    size_t next = write_ring(store, place, &fresh, sizeof fresh);
    next = write_ring(store, next, key.name.start, key.name.length);
    write_ring(store, next, value, fresh.length);
    list(take_way(made, former.at.home), key.hash, place, uses);
}

bool kt_near_store_takes(const kt_near_store *store, kt_near_key key, size_t length)
{
    return sizeof(entry) + key.name.length + length <= store->size / LARGEST_ENTRY_SHARE;
}

size_t kt_near_store_put(kt_near_store *store, kt_near_key key, kt_near_read read,
                         const kt_reply *reply, kt_time expires)
{
    if (!kt_near_store_takes(store, key, reply->length))
        return 0;
    entry fresh = {.hash = key.hash,
                   .read = read,
                   .expires = expires,
                   .cas = reply->cas,
                   .length = reply->length,
                   .flags = reply->flags,
                   .name_length = (uint8_t)key.name.length};
    change made = {.store = store, .now = kt_now()};
    bucket *home = bucket_of(store, key.hash);
    kt_lock(store);
    atomic_fetch_add(&home->changes_begun, 1);
    insert(&made, fresh, key, reply->value);
    atomic_fetch_add(&home->changes_ended, 1);
    kt_unlock(store);
    return made.evictions;
}

size_t kt_near_store_bytes(kt_near_store *store)
{
    kt_lock(store);
    size_t used = store->used;
    kt_unlock(store);
    return store->bucket_count * sizeof(bucket) + used * sizeof(word);
}
