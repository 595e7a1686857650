/* A server draws the same exponential time for a key in both pools, so the share of keys that goes
 * from one server to another has a closed form.
 *
 * Let each server have the weights w before and v after, and the growth g = v / w. Let
 * G(x) be the sum over all servers of max(x * w, v), and F(x) the integral of 1 / G^2. Then a
 * server keeps v / G(g) of all keys, and server i gives w_i * v_j * (F(g_j) - F(g_i)) of them to
 * each server j that grows more than it does. */
#include "placement/rendezvous.h"

#include "config/name_table.h"

#include <math.h>
#include <stdlib.h>

typedef struct career {
    uint32_t before; /* its index in each pool, or KT_NO_SERVER */
    uint32_t after;
    double old_weight;
    double new_weight;
    double growth;
    double integral; /* F(growth) */
    double kept;
    size_t next_faster; /* the first that grows more */
} career;

static double weight_of(const kt_layout *layout, uint32_t server)
{
    return server != KT_NO_SERVER ? layout->members[server].weight : 0;
}

static uint32_t server_of(const kt_layout *layout, uint32_t rank)
{
    return rank < layout->count ? layout->by_identity[rank] : KT_NO_SERVER;
}

/* Merges the two pools by identity, less the servers that have weight in neither. */
static size_t list_careers(career *careers, const kt_layout *before, const kt_layout *after)
{
    size_t count = 0;
    for (uint32_t old = 0, new = 0; old < before->count || new < after->count;) {
        career next = {.before = server_of(before, old), .after = server_of(after, new)};
        if (next.before != KT_NO_SERVER && next.after != KT_NO_SERVER) {
            int order =
                strcmp(before->members[next.before].identity, after->members[next.after].identity);
            next.before = order <= 0 ? next.before : KT_NO_SERVER;
            next.after = order >= 0 ? next.after : KT_NO_SERVER;
        }
        old += next.before != KT_NO_SERVER;
        new += next.after != KT_NO_SERVER;
        next.old_weight = weight_of(before, next.before);
        next.new_weight = weight_of(after, next.after);
        next.growth = next.old_weight > 0 ? next.new_weight / next.old_weight : INFINITY;
        if (next.old_weight > 0 || next.new_weight > 0)
            careers[count++] = next;
    }
    return count;
}

static int least_growth_first(const void *left, const void *right)
{
    const career *a = left;
    const career *b = right;
    if (a->growth != b->growth)
        return a->growth < b->growth ? -1 : 1;
    return (a->before > b->before) - (a->before < b->before);
}

/* G starts at the total weight after, and is straight from each growth to the next. */
static void integrate(career *careers, size_t count, double new_total)
{
    double x = 0;
    double height = new_total;
    double slope = 0;
    double integral = 0;
    for (career *next = careers; next < careers + count; next++) {
        if (next->growth == INFINITY) {
            next->integral = integral + 1 / (height * slope);
            continue;
        }
        double new_height = height + slope * (next->growth - x);
        integral += (next->growth - x) / (height * new_height);
        x = next->growth;
        height = new_height;
        slope += next->old_weight;
        next->integral = integral;
        next->kept = next->new_weight / height;
    }
}

/* Returns the number of pairs between which keys move. */
static uint64_t link_careers(career *careers, size_t count)
{
    uint64_t pairs = 0;
    for (size_t i = count, faster = count; i-- > 0;) {
        if (i + 1 < count && careers[i].growth < careers[i + 1].growth)
            faster = i + 1;
        careers[i].next_faster = faster;
        pairs += count - faster;
    }
    return pairs;
}

static void lay_runs(const career *careers, size_t count, kt_run_layer *layer)
{
    for (const career *from = careers; from < careers + count; from++) {
        kt_lay_run(layer, from->before, from->after, from->kept);
        for (const career *to = careers + from->next_faster; to < careers + count; to++)
            kt_lay_run(layer, from->before, to->after,
                       from->old_weight * to->new_weight * (to->integral - from->integral));
    }
}

bool kt_rendezvous_overlay(const kt_layout *before, const kt_layout *after, kt_run_visitor *visit,
                           void *context)
{
    career *careers = calloc(before->count + after->count, sizeof *careers);
    if (careers == NULL)
        return false;
    size_t count = list_careers(careers, before, after);
    qsort(careers, count, sizeof *careers, least_growth_first);
    bool exact = link_careers(careers, count) <= KT_RUN_LIMIT;
    if (exact) {
        integrate(careers, count, after->weight_sum);
        lay_runs(careers, count, &(kt_run_layer){visit, context, 0});
    }
    free(careers);
    return exact;
}
