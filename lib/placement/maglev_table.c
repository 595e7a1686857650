#include "placement/maglev_table.h"

#include "base/diag.h"
#include "placement/draw.h"

#include <stdlib.h>

enum { DEFAULT_SIZE = 65537, LARGEST_SIZE = 15999989 /* the last prime under 16,000,000 */ };
enum { EMPTY = UINT16_MAX };

/* A server on its way through its own permutation of the slots. */
typedef struct filler {
    double next_turn;
    uint32_t rank; /* by identity */
    uint32_t slot;
    uint32_t skip;
    uint32_t filled;
} filler;

static bool is_prime(uint32_t number)
{
    for (uint32_t divisor = 2; divisor * divisor <= number; divisor++) {
        if (number % divisor == 0)
            return false;
    }
    return number >= 2;
}

static uint32_t prime_from(uint32_t number)
{
    while (!is_prime(number))
        number++;
    return number;
}

int64_t kt_maglev_table_size(const kt_layout *layout)
{
    return kt_config_number(layout->config, KT_TABLE_SIZE, DEFAULT_SIZE);
}

void kt_maglev_advise(const kt_layout *layout, kt_buffer *text)
{
    double lightest = layout->weight_sum;
    for (uint32_t i = 0; i < layout->count; i++)
        lightest = KT_MIN(lightest, layout->members[i].weight);
    /* By the time that the lightest has its slots, another may be half a turn ahead. */
    double needed = KT_ENOUGH_SLOTS * layout->weight_sum / lightest + layout->count / 2.0;
    if (needed <= LARGEST_SIZE)
        kt_buffer_printf(text, "`#: table-size = %u` gives every server at least %d slots",
                         (unsigned)prime_from((uint32_t)needed), KT_ENOUGH_SLOTS);
    else
        kt_buffer_printf(
            text, "no table-size gives every server %d slots, so make the weights more alike",
            KT_ENOUGH_SLOTS);
}

static ketama_status check_size(const kt_layout *layout, ketama_diag *diag)
{
    const kt_config *config = layout->config;
    const kt_setting *setting = kt_config_find(config, KT_TABLE_SIZE);
    if (setting == NULL)
        return KETAMA_OK;
    if (setting->number > LARGEST_SIZE)
        return kt_fail_line(diag, config->path, setting->line,
                            "bad table-size \"%.40s\": the limit is %d", setting->text,
                            LARGEST_SIZE);
    uint32_t size = (uint32_t)setting->number;
    if (!is_prime(size))
        return kt_fail_line(diag, config->path, setting->line,
                            "bad table-size \"%.40s\": expected a prime, such as %u", setting->text,
                            (unsigned)prime_from(KT_MAX(size, layout->count)));
    return KETAMA_OK;
}

static bool goes_first(const filler *a, const filler *b)
{
    return a->next_turn != b->next_turn ? a->next_turn < b->next_turn : a->rank < b->rank;
}

/* `queue` is a binary heap, but for the entry at `at`. */
static void sift_down(filler *queue, uint32_t count, uint32_t at)
{
    const filler sinking = queue[at];
    for (uint32_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && goes_first(&queue[child + 1], &queue[child]);
        if (goes_first(&sinking, &queue[child]))
            break;
        queue[at] = queue[child];
    }
    queue[at] = sinking;
}

/* Turns come as seats do by Sainte-Lague's method, which favours neither light servers nor heavy.
 * With equal weights that is the paper's round after round, in identity order. */
static void schedule(filler *next, const kt_layout *layout)
{
    next->next_turn =
        (next->filled + 0.5) / layout->members[layout->by_identity[next->rank]].weight;
}

static void line_up(filler *queue, const kt_layout *layout, uint32_t size)
{
    for (uint32_t rank = layout->count; rank-- > 0;) {
        uint64_t seed = kt_draw_server(layout, layout->by_identity[rank]);
        queue[rank] = (filler){.rank = rank,
                               .slot = (uint32_t)(seed % size),
                               .skip = (uint32_t)(kt_mix(seed) % (size - 1)) + 1};
        schedule(&queue[rank], layout);
        sift_down(queue, layout->count, rank);
    }
}

static void fill(kt_maglev_table *table, filler *queue, const kt_layout *layout)
{
    const uint32_t size = table->size;
    for (uint32_t slot = 0; slot < size; slot++)
        table->owners[slot] = EMPTY;
    for (uint32_t turn = 0; turn < size; turn++) {
        uint32_t slot = queue->slot;
        while (table->owners[slot] != EMPTY) {
            slot += queue->skip;
            slot -= slot >= size ? size : 0;
        }
        table->owners[slot] = (uint16_t)layout->by_identity[queue->rank];
        queue->slot = slot;
        queue->filled++;
        schedule(queue, layout);
        sift_down(queue, layout->count, 0);
    }
}

static void find_poorest(kt_maglev_table *table, const filler *queue, const kt_layout *layout)
{
    table->fewest = table->poorest = UINT32_MAX;
    for (const filler *next = queue; next < queue + layout->count; next++) {
        uint32_t server = layout->by_identity[next->rank];
        if (next->filled < table->fewest ||
            (next->filled == table->fewest && server < table->poorest)) {
            table->fewest = next->filled;
            table->poorest = server;
        }
    }
}

static ketama_status refuse_slotless(const kt_maglev_table *table, const kt_layout *layout,
                                     ketama_diag *diag)
{
    kt_buffer advice = {0};
    kt_maglev_advise(layout, &advice);
    kt_diag_write(diag, layout->config->path, layout->config->servers[table->poorest].line,
                  "this server gets none of the table's %u slots; %s", (unsigned)table->size,
                  kt_buffer_span(&advice).start);
    kt_buffer_clear(&advice);
    return KETAMA_BAD_CONFIG;
}

ketama_status kt_maglev_table_build(kt_maglev_table **out, const kt_layout *layout,
                                    ketama_diag *diag)
{
    *out = NULL;
    ketama_status status = check_size(layout, diag);
    if (status != KETAMA_OK)
        return status;
    const uint32_t size = (uint32_t)kt_maglev_table_size(layout);
    kt_maglev_table *table = *out = malloc(sizeof *table + size * sizeof *table->owners);
    filler *queue = table != NULL ? calloc(layout->count, sizeof *queue) : NULL;
    if (queue == NULL)
        return kt_fail_memory(diag);
    table->size = size;
    line_up(queue, layout, size);
    fill(table, queue, layout);
    find_poorest(table, queue, layout);
    free(queue);
    return table->fewest > 0 ? KETAMA_OK : refuse_slotless(table, layout, diag);
}
