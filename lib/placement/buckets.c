/* A list in which each server has as many buckets as its weight. A key takes the bucket that is its
 * number modulo the length of the list. */
#include "placement/algorithm.h"

#include "base/diag.h"
#include "placement/draw.h"
#include "placement/remainders.h"

#include <inttypes.h>
#include <stdlib.h>

enum { BUCKET_LIMIT = 16000000 };

typedef struct bucket_list {
    const kt_layout *layout;
    kt_remainders remainders;
    uint32_t *firsts; /* by server: its first bucket */
    uint16_t owners[];
} bucket_list;

static uint32_t buckets_of(const kt_layout *layout, uint32_t server)
{
    return (uint32_t)layout->members[server].weight;
}

static ketama_status refuse_long_list(const kt_layout *layout, ketama_diag *diag)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < layout->count; i++) {
        sum += buckets_of(layout, i);
        if (sum > BUCKET_LIMIT)
            return kt_fail_line(
                diag, layout->config->path, layout->config->servers[i].line,
                "this server takes the total weight over the limit of 16,000,000: the %s dialect "
                "keeps one bucket for each unit of weight, so use smaller weights",
                layout->dialect->name);
    }
    return KETAMA_OK;
}

/* By server, for the caller to free. NULL without memory. */
static uint32_t *first_buckets(const kt_layout *layout)
{
    uint32_t *order = kt_layout_precedence(layout);
    uint32_t *firsts = order != NULL ? calloc(layout->count, sizeof *firsts) : NULL;
    for (uint32_t i = 0, next = 0; firsts != NULL && i < layout->count; i++) {
        firsts[order[i]] = next;
        next += buckets_of(layout, order[i]);
    }
    free(order);
    return firsts;
}

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    ketama_status status = refuse_long_list(layout, diag);
    if (status != KETAMA_OK)
        return status;
    const uint32_t count = (uint32_t)layout->listed.weight;
    bucket_list *list = *state = malloc(sizeof *list + count * sizeof *list->owners);
    if (list == NULL)
        return kt_fail_memory(diag);
    list->layout = layout;
    list->remainders = (kt_remainders){kt_layout_numbering(layout), count, list->owners};
    list->firsts = first_buckets(layout);
    if (list->firsts == NULL)
        return kt_fail_memory(diag);
    for (uint32_t server = 0; server < layout->count; server++) {
        for (uint32_t i = 0; i < buckets_of(layout, server); i++)
            list->owners[list->firsts[server] + i] = (uint16_t)server;
    }
    return KETAMA_OK;
}

static void destroy(void *state)
{
    bucket_list *list = state;
    free(list->firsts);
    free(list);
}

static uint32_t owner_of(const bucket_list *list, uint32_t number)
{
    return list->owners[number % list->remainders.divisor];
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const bucket_list *list = state;
    return owner_of(list, kt_key_number(list->remainders.numbering, key, length));
}

static void locate_many(const void *state, const char *const *keys, const size_t *lengths,
                        size_t count, uint32_t *servers)
{
    const bucket_list *list = state;
    kt_key_numbers(list->remainders.numbering, keys, lengths, count, servers);
    for (size_t i = 0; i < count; i++)
        servers[i] = owner_of(list, servers[i]);
}

/* Who would have the number if `owner` were not listed; `owner` if there is nobody else. */
static uint32_t heir_of(const bucket_list *list, uint32_t number, uint32_t owner)
{
    const uint32_t gone = buckets_of(list->layout, owner);
    if (gone == list->remainders.divisor)
        return owner;
    const uint32_t bucket = number % (list->remainders.divisor - gone);
    return list->owners[bucket < list->firsts[owner] ? bucket : bucket + gone];
}

typedef struct entry {
    const bucket_list *list;
    uint32_t number;
} entry;

/* A server draws by its first bucket, so that its name counts no more here than for the owner. */
static void offer_all(const void *context, kt_shortlist *shortlist)
{
    const entry key = *(const entry *)context;
    const kt_layout *layout = key.list->layout;
    for (uint32_t server = 0; server < layout->count; server++) {
        const uint32_t weight = buckets_of(layout, server);
        if (weight == 0)
            continue;
        const uint32_t first = key.list->firsts[server];
        const uint32_t bits = (uint32_t)kt_mix((uint64_t)key.number << 32 | first);
        const kt_float_bits time = {.value = kt_draw_exponential(bits) / (float)weight};
        kt_shortlist_offer(shortlist, (kt_ranked){(uint64_t)time.bits, first, server});
    }
}

/* The owner; then the heir; then the others, in a shuffle that favours each by its weight. */
static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    const bucket_list *list = state;
    const uint32_t number = kt_key_number(list->remainders.numbering, key, length);
    const uint32_t owner = owner_of(list, number);
    const uint32_t leaders[] = {owner, heir_of(list, number, owner)};
    for (size_t i = 0; i < KT_COUNT(leaders) && !kt_picks_full(picks); i++)
        kt_picks_offer(picks, leaders[i]);
    kt_picks_rank(picks, offer_all, &(entry){list, number});
}

static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const bucket_list *old = before;
    const bucket_list *new = after;
    return kt_remainders_overlay(&old->remainders, &new->remainders, visit, context);
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    const bucket_list *list = state;
    uint64_t sum = 0;
    for (uint32_t server = 0; server < list->layout->count; server++) {
        const uint64_t count = buckets_of(list->layout, server);
        if (count > 0)
            sum += kt_mix(marks[server] + (count << 32 | list->firsts[server]));
    }
    return kt_numbering_digest(list->remainders.numbering, sum);
}

static size_t size(const void *state)
{
    const bucket_list *list = state;
    return sizeof *list + list->remainders.divisor * sizeof *list->owners;
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const bucket_list *list = state;
    const uint32_t owner = list->owners[kt_remainders_explain(&list->remainders, key, text)];
    const uint32_t first = list->firsts[owner];
    kt_buffer_printf(text, ", and \"%s\" has ", layout->members[owner].identity);
    if (buckets_of(layout, owner) == 1)
        kt_buffer_printf(text, "that bucket");
    else
        kt_buffer_printf(text, "buckets %" PRIu32 " to %" PRIu32, first,
                         first + buckets_of(layout, owner) - 1);
}

static bool warn(const void *state, const kt_layout *layout, kt_buffer *text)
{
    const kt_remainders *remainders = &((const bucket_list *)state)->remainders;
    const uint64_t classes = kt_class_count(remainders->numbering);
    if (layout->count == 1 || classes / remainders->divisor >= KT_ENOUGH_CLASSES ||
        classes % remainders->divisor == 0)
        return false;
    kt_buffer_printf(text,
                     "the hash has only %" PRIu64 " values for %" PRIu32
                     " buckets, so the first servers get more than their share; smaller weights "
                     "would even that out, but changing them moves most keys",
                     classes, remainders->divisor);
    return true;
}

/* A server that is in both pools, and whose buckets start at another place; else KT_NO_SERVER. */
static uint32_t find_displaced(const kt_layout *before, const kt_layout *after)
{
    uint32_t *old_firsts = first_buckets(before);
    uint32_t *new_firsts = old_firsts != NULL ? first_buckets(after) : NULL;
    uint32_t displaced = KT_NO_SERVER;
    for (uint32_t old = 0; new_firsts != NULL && old < before->count; old++) {
        const uint32_t new = kt_layout_find(after, before->members[old].identity);
        if (new != KT_NO_SERVER && buckets_of(before, old) > 0 &&
            buckets_of(before, old) == buckets_of(after, new) &&
            old_firsts[old] != new_firsts[new]) {
            displaced = old;
            break;
        }
    }
    free(old_firsts);
    free(new_firsts);
    return displaced;
}

static kt_change_rating judge(const kt_layout *before, const kt_layout *after, kt_buffer *text)
{
    if (before->listed.weight != after->listed.weight) {
        kt_buffer_printf(text,
                         "the %s dialect reshuffles all the keys when the total weight changes; "
                         "use `ketama rollout` to move them safely",
                         after->dialect->name);
        return KT_CHANGE_COSTLY;
    }
    const uint32_t displaced = find_displaced(before, after);
    if (displaced == KT_NO_SERVER)
        return KT_CHANGE_FINE;
    kt_buffer_printf(text,
                     "%s loses keys, because this dialect picks servers by their position in the "
                     "file, and the lines before it changed",
                     before->members[displaced].identity);
    return KT_CHANGE_COSTLY;
}

const kt_algorithm kt_buckets_algorithm = {
    .name = "buckets",
    .summary = "one bucket for each unit of weight: even, but a change moves most keys",
    .caveat = "in this dialect, adding, removing or reweighting a server changes the total weight, "
              "which moves about half of the keys or more",
    .weighted = true,
    .options = KT_OPTION(KT_DIALECT),
    .build = build,
    .destroy = destroy,
    .locate = locate,
    .locate_many = locate_many,
    .order = order,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
    .warn = warn,
    .judge = judge,
};
