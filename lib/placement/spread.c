#include "placement/spread.h"

#include "config/name_table.h"

#include <stdlib.h>

enum { RARE = 32 /* a zone with less than one place in so many */ };

static uint32_t find_owners(bool *owns, const kt_layout *layout, kt_circle circle)
{
    uint32_t found = 0;
    for (uint32_t i = 0; circle.length == 0 && i < layout->count; i++) {
        owns[i] = layout->members[i].weight > 0;
        found += owns[i];
    }
    for (uint32_t i = 0; i < circle.length && found < layout->count; i++) {
        found += !owns[circle.owners[i]];
        owns[circle.owners[i]] = true;
    }
    return found;
}

/* Counts an address once, however many of its names own keys. */
static bool merge_names(kt_spread *spread, const kt_config *config)
{
    spread->firsts = calloc(config->server_count, sizeof *spread->firsts);
    if (spread->firsts == NULL)
        return false;
    spread->owner_count = 0;
    for (uint32_t i = 0; i < config->server_count; i++) {
        spread->firsts[i] = (uint16_t)config->servers[i].first;
        if (kt_config_repeats(config, i))
            continue;
        uint32_t name = i;
        while (!spread->owns[name] && config->servers[name].next != 0)
            name = config->servers[name].next;
        spread->owner_count += spread->owns[name];
    }
    return true;
}

static bool number_zones(kt_spread *spread, const kt_layout *layout)
{
    kt_name_table numbers;
    if (!kt_name_table_init(&numbers, layout->count, false))
        return false;
    for (uint32_t i = 0; i < layout->count; i++) {
        if (!spread->owns[i])
            continue;
        const char *name = layout->config->servers[i].zone;
        uint32_t zone = kt_name_table_add(&numbers, name, spread->zone_count);
        spread->zone_count += zone == spread->zone_count;
        spread->zones[i] = (uint16_t)zone;
    }
    kt_name_table_clear(&numbers);
    return true;
}

/* A counting sort by zone. `left` comes zeroed, with an entry for each zone. */
static bool list_rare_places(kt_spread *spread, uint32_t *left)
{
    const kt_circle circle = spread->circle;
    uint32_t *first = spread->first_place = calloc(spread->zone_count + 1, sizeof *first);
    if (first == NULL)
        return false;
    for (uint32_t place = 0; place < circle.length; place++)
        left[spread->zones[circle.owners[place]]]++;
    for (uint32_t zone = 0; zone < spread->zone_count; zone++) {
        if (left[zone] >= circle.length / RARE)
            left[zone] = 0;
        first[zone + 1] = first[zone] + left[zone];
    }
    spread->places = calloc(first[spread->zone_count] + 1, sizeof *spread->places);
    if (spread->places == NULL)
        return false;
    for (uint32_t place = 0; place < circle.length; place++) {
        uint32_t zone = spread->zones[circle.owners[place]];
        if (left[zone] > 0)
            spread->places[first[zone + 1] - left[zone]--] = place;
    }
    return true;
}

bool kt_spread_init(kt_spread *spread, const kt_layout *layout, kt_circle circle)
{
    *spread = (kt_spread){.circle = circle,
                          .owns = calloc(layout->count, sizeof *spread->owns),
                          .zones = calloc(layout->count, sizeof *spread->zones)};
    if (spread->owns == NULL || spread->zones == NULL)
        return false;
    spread->owner_count = find_owners(spread->owns, layout, circle);
    if (layout->config->address_count < layout->count && !merge_names(spread, layout->config))
        return false;
    if (!number_zones(spread, layout))
        return false;
    if (spread->zone_count < 2 || circle.length == 0)
        return true;

    uint32_t *tallies = calloc(spread->zone_count, sizeof *tallies);
    bool made = tallies != NULL && list_rare_places(spread, tallies);
    free(tallies);
    return made;
}

void kt_spread_clear(kt_spread *spread)
{
    free(spread->owns);
    free(spread->zones);
    free(spread->firsts);
    free(spread->first_place);
    free(spread->places);
    *spread = (kt_spread){0};
}

uint32_t kt_spread_distance(const kt_spread *spread, uint32_t zone, uint32_t place)
{
    const uint32_t *places = spread->places + spread->first_place[zone];
    const uint32_t count = spread->first_place[zone + 1] - spread->first_place[zone];
    if (count == 0)
        return 0;
    uint32_t low = 0;
    for (uint32_t high = count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (places[middle] < place)
            low = middle + 1;
        else
            high = middle;
    }
    return low < count ? places[low] - place : places[0] + spread->circle.length - place;
}
