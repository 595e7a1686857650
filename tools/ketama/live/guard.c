#include "live/guard.h"

#include "cli/figures.h"
#include "live/format.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    SAMPLE_SIZE = 1 << 16,
    SAMPLE_ROOM = 2 * SAMPLE_SIZE,
    /* Live strays stay out of a run of writes that should have this many once in e^10 tries. */
    MISSING_STRAYS = 10,
    TOO_FEW_TO_TELL = 8,
    FAMILY_DEPTH = 2
};

#define NO_RING SIZE_MAX

typedef struct spot {
    size_t ring; /* the index of its pool config, or NO_RING */
    uint32_t hash;
    uint32_t families[FAMILY_DEPTH];
    const cli_evidence *stray_at; /* NULL for a key at one of its replicas */
    bool is_in_another_cell;      /* than its tenant's */
} spot;

struct cli_guard {
    const cli_inventory *inventory;
    cli_evidence *servers;
    uint64_t stride; /* one hash in this many is sampled, with every copy of its keys */
    size_t spot_count;
    spot spots[SAMPLE_ROOM];
};

cli_guard *cli_guard_create(const cli_inventory *inventory)
{
    cli_guard *guard = cli_need(calloc(1, sizeof *guard));
    guard->inventory = inventory;
    guard->servers = cli_need(calloc(inventory->count, sizeof *guard->servers));
    guard->stride = cli_inventory_items(inventory, CLI_ALL_VIEWS) / SAMPLE_SIZE + 1;
    return guard;
}

void cli_guard_free(cli_guard *guard)
{
    free(guard->servers);
    free(guard);
}

static cli_evidence *evidence_of(const cli_guard *guard, const cli_server *server)
{
    return &guard->servers[server - guard->inventory->servers];
}

static double chance_of_straying(const cli_membership *membership)
{
    const kt_pool_config *config = membership->config;
    const kt_layout *layout = &config->pool->layout;
    double weight = kt_pool_address_weight(config->pool, membership->target->server->first);
    double copies = (double)(config->settings.replicas + config->settings.failover);
    return 1 - KT_MIN(copies * weight / layout->weight_sum, 1);
}

/* A key's families are hashes of its text up to each of its first separators: for "a:b:1" those of
 * "a:" and "a:b:". */
static void find_families(kt_span key, uint32_t families[FAMILY_DEPTH])
{
    size_t length = 0;
    size_t depth = 0;
    for (size_t i = 0; i < key.length && depth < FAMILY_DEPTH; i++) {
        if (ispunct((unsigned char)key.start[i]))
            families[depth++] = (uint32_t)kt_xxh3(key.start, length = i + 1, 0);
    }
    while (depth < FAMILY_DEPTH)
        families[depth++] = (uint32_t)kt_xxh3(key.start, length, 0);
}

/* Where the low bits of a hash pick one of a few stops, the others still tell its keys apart. */
static uint32_t place_on_ring(const kt_layout *layout, kt_span hashed)
{
    uint32_t hash = layout->key_hash->one(hashed.start, hashed.length);
    if (layout->narrowing != KT_1024_STOPS)
        return hash;
    return kt_narrow(KT_1024_STOPS, hash) + hash / KT_STOP_COUNT % KT_STOP_SPACING;
}

static bool is_in_another_cell(const cli_guard *guard, const cli_placement *placement)
{
    const cli_membership *at = placement->membership;
    if (placement->role != CLI_STRAY || at->config->cell_path == 0)
        return false;
    const kt_pool_config *due = cli_view_pool(guard->inventory->views[at->view], placement->key);
    return due != NULL && due->cell_path != 0 && due->cell_path != at->config->cell_path;
}

static void sample(cli_guard *guard, const cli_placement *placement, kt_span name,
                   const cli_evidence *stray_at)
{
    const kt_pool_config *config = placement->membership->config;
    const kt_layout *layout = &config->pool->layout;
    kt_span hashed = kt_layout_hashed_part(layout, cli_key_in(config, name).hashed);
    spot found = {.ring = kt_pool_ring(config->pool) != NULL ? config->index : NO_RING,
                  .stray_at = stray_at};
    found.hash = found.ring != NO_RING ? place_on_ring(layout, hashed)
                                       : (uint32_t)kt_xxh3(hashed.start, hashed.length, 0);
    if (kt_mix(found.hash) % guard->stride != 0 || guard->spot_count == SAMPLE_ROOM)
        return;
    find_families(placement->key, found.families);
    found.is_in_another_cell = is_in_another_cell(guard, placement);
    guard->spots[guard->spot_count++] = found;
}

void cli_evidence_note(cli_evidence *seen, const kt_dump_item *item, const cli_placement *placement)
{
    seen->keys++;
    seen->by_chance += chance_of_straying(placement->membership);
    if (placement->role == CLI_STRAY) {
        seen->strays++;
        seen->newest_stray = KT_MAX(seen->newest_stray, item->cas);
    }
}

void cli_evidence_note_again(cli_evidence *seen, const kt_dump_item *item)
{
    seen->newer_keys += seen->newest_stray != 0 && item->cas > seen->newest_stray;
}

void cli_guard_note(cli_guard *guard, const cli_server *server, const kt_dump_item *item,
                    const cli_placement *placement)
{
    cli_evidence *seen = evidence_of(guard, server);
    cli_evidence_note(seen, item, placement);
    sample(guard, placement, item->name, placement->role == CLI_STRAY ? seen : NULL);
}

bool cli_guard_wants_second_look(const cli_guard *guard, const cli_server *server)
{
    return evidence_of(guard, server)->strays > 0;
}

void cli_guard_note_again(cli_guard *guard, const cli_server *server, const kt_dump_item *item)
{
    cli_evidence_note_again(evidence_of(guard, server), item);
}

static bool are_recent(const cli_evidence *seen)
{
    return seen != NULL && seen->strays > 0 &&
           (double)seen->newer_keys * (double)seen->strays < MISSING_STRAYS * (double)seen->keys;
}

static bool are_many(const cli_evidence *seen)
{
    return seen->strays >= TOO_FEW_TO_TELL && (double)seen->strays > seen->by_chance / 2;
}

bool cli_evidence_contradicts_file(const cli_evidence *seen)
{
    return seen->strays == seen->keys ||
           (are_recent(seen) && (double)seen->strays > seen->by_chance / 2);
}

/* Round each ring, and a key's stray copies before its others. */
static int ring_order(const void *left, const void *right)
{
    const spot *a = left;
    const spot *b = right;
    if (a->ring != b->ring)
        return a->ring < b->ring ? -1 : 1;
    if (a->hash != b->hash)
        return a->hash < b->hash ? -1 : 1;
    return (a->stray_at == NULL) - (b->stray_at == NULL);
}

/* True if a stray's neighbour on the ring is a stray on the same server far more often than it
 * would be if they were scattered. */
static bool are_clustered(cli_guard *guard)
{
    qsort(guard->spots, guard->spot_count, sizeof *guard->spots, ring_order);
    double *by_server = cli_need(calloc(guard->inventory->count, sizeof *by_server));
    double hashes = 0;
    double strays = 0;
    double pairs = 0;
    const spot *last = NULL;
    for (const spot *at = guard->spots; at < guard->spots + guard->spot_count; at++) {
        if (at->ring == NO_RING || (last != NULL && at->hash == last->hash))
            continue;
        hashes++;
        if (are_recent(at->stray_at)) {
            strays++;
            by_server[at->stray_at - guard->servers]++;
            pairs += last != NULL && last->stray_at == at->stray_at;
        }
        last = at;
    }
    double if_scattered = 0;
    for (size_t i = 0; i < guard->inventory->count; i++)
        if_scattered += by_server[i] * by_server[i] / KT_MAX(hashes, 1);
    free(by_server);
    return strays >= TOO_FEW_TO_TELL && pairs > 2 * if_scattered + strays / 5 + 2;
}

/* Whole tenants stray under a wrong list of cells, however few they are. */
static bool are_of_other_cells(const cli_guard *guard)
{
    size_t strays = 0;
    for (const spot *at = guard->spots; at < guard->spots + guard->spot_count; at++)
        strays += at->is_in_another_cell && are_recent(at->stray_at);
    return strays >= TOO_FEW_TO_TELL;
}

static int family_order(const void *left, const void *right)
{
    return memcmp(((const spot *)left)->families, ((const spot *)right)->families,
                  sizeof((spot *)0)->families);
}

typedef struct headcount {
    double keys;
    double strays; /* recent ones */
} headcount;

static headcount count_heads(const spot *first, const spot *end)
{
    headcount heads = {(double)(end - first), 0};
    for (const spot *at = first; at < end; at++)
        heads.strays += are_recent(at->stray_at);
    return heads;
}

/* True if the other keys have under a quarter of the strays that they would at this family's rate.
 */
static bool stands_out(headcount family, headcount all)
{
    double due = (all.keys - family.keys) * family.strays / family.keys;
    return family.strays >= TOO_FEW_TO_TELL && due >= MISSING_STRAYS &&
           all.strays - family.strays < due / 4;
}

static bool are_of_one_family(cli_guard *guard)
{
    qsort(guard->spots, guard->spot_count, sizeof *guard->spots, family_order);
    const spot *end = guard->spots + guard->spot_count;
    headcount all = count_heads(guard->spots, end);
    for (size_t depth = 0; depth < FAMILY_DEPTH; depth++) {
        for (const spot *first = guard->spots, *next = first; first < end; first = next) {
            while (next < end && next->families[depth] == first->families[depth])
                next++;
            if (stands_out(count_heads(first, next), all))
                return true;
        }
    }
    return false;
}

static char *object(const cli_evidence *seen, const char *where, const char *pattern)
{
    return cli_format("%s of the keys on %s are misplaced, %s",
                      cli_percent((double)seen->strays / (double)seen->keys), where, pattern);
}

char *cli_guard_objection(cli_guard *guard)
{
    static const char like_dialect[] =
        "including recent writes, which suggests a wrong pool file or dialect";
    cli_evidence all = {0};
    const cli_evidence *worst = NULL;
    for (const cli_evidence *seen = guard->servers; seen < guard->servers + guard->inventory->count;
         seen++) {
        all.keys += seen->keys;
        all.by_chance += seen->by_chance;
        all.strays += are_recent(seen) ? seen->strays : 0;
        worst = are_recent(seen) && are_many(seen) ? seen : worst;
    }
    if (are_many(&all))
        return object(&all, "the pool's servers", like_dialect);
    if (worst != NULL)
        return object(worst, guard->inventory->servers[worst - guard->servers].address,
                      like_dialect);
    if (are_of_other_cells(guard))
        return object(&all, "the pool's servers",
                      "including recent writes, and they belong in other cells, which suggests a "
                      "wrong cell or weight");
    if (are_clustered(guard))
        return object(&all, "the pool's servers",
                      "including recent writes, and they fill whole arcs of the ring, which "
                      "suggests a wrong weight or a missing server");
    if (are_of_one_family(guard))
        return object(
            &all, "the pool's servers",
            "and they share a prefix, which suggests a missing or wrong route or unhashed-prefix");
    return NULL;
}
