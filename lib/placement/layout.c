#include "placement/layout.h"

#include <stdlib.h>

void kt_layout_clear(kt_layout *layout)
{
    for (uint32_t i = 0; i < layout->count; i++)
        free(layout->members[i].identity);
    free(layout->members);
    free(layout->by_identity);
    kt_prefixes_clear(&layout->unhashed);
    *layout = (kt_layout){0};
}

static int shortest_name_first(const void *left, const void *right, void *members)
{
    const char *a = ((const kt_member *)members)[*(const uint32_t *)left].identity;
    const char *b = ((const kt_member *)members)[*(const uint32_t *)right].identity;
    size_t a_length = strlen(a);
    size_t b_length = strlen(b);
    return a_length != b_length ? (a_length < b_length ? -1 : 1) : strcmp(a, b);
}

uint32_t *kt_layout_precedence(const kt_layout *layout)
{
    uint32_t *servers = calloc(layout->count, sizeof *servers);
    if (servers == NULL)
        return NULL;
    for (uint32_t i = 0; i < layout->count; i++)
        servers[i] = layout->dialect->tie == KT_TIE_LAST_LISTED ? layout->count - 1 - i : i;
    if (layout->dialect->tie == KT_TIE_SHORTEST_NAME)
        qsort_r(servers, layout->count, sizeof *servers, shortest_name_first, layout->members);
    return servers;
}

uint32_t kt_layout_find(const kt_layout *layout, const char *identity)
{
    for (uint32_t low = 0, high = layout->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = strcmp(layout->members[layout->by_identity[middle]].identity, identity);
        if (order == 0)
            return layout->by_identity[middle];
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return KT_NO_SERVER;
}

bool kt_layout_reordered(const kt_layout *before, const kt_layout *after, kt_buffer *text)
{
    for (uint32_t old = 0; old < before->count; old++) {
        const char *identity = before->members[old].identity;
        uint32_t new = kt_layout_find(after, identity);
        if (new != KT_NO_SERVER &&new != old) {
            kt_buffer_printf(
                text, "%s loses its keys, because its position in the list changes from %u to %u",
                identity, (unsigned)old + 1, (unsigned)new + 1);
            return true;
        }
    }
    return false;
}

uint32_t kt_layout_labels(const kt_layout *layout, uint32_t server)
{
    kt_count_inputs inputs = {layout->members[server].weight,
                              layout->config->servers[server].has_weight, layout->totals,
                              layout->points};
    return kt_dialect_labels(layout->dialect, &inputs);
}

uint64_t kt_layout_points(const kt_layout *layout, uint32_t server)
{
    uint64_t labels = kt_layout_labels(layout, server);
    return labels * kt_points_per_label(kt_dialect_scheme(layout->dialect, layout->totals));
}

kt_span kt_layout_trim(const kt_layout *layout, kt_span key)
{
    if (layout->unhashed.count > 0)
        key = kt_prefixes_strip(&layout->unhashed, key);
    return layout->tag[0] != '\0' ? kt_layout_tagged_part(layout, key) : key;
}
