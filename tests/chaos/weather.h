/* Servers behind relays, and the seeded faults of both. */
#ifndef TEST_CHAOS_WEATHER_H
#define TEST_CHAOS_WEATHER_H

#include "support/clients.h"
#include "support/relay.h"

enum { SERVERS = 4 };

typedef struct weather {
    test_fleet fleet;
    test_fleet fronts; /* the relays' addresses, for the pool files */
    const test_relay *relays[SERVERS];
    const char *files[2]; /* reloads go back and forth between them */
    bool frozen[SERVERS];
    bool impaired[SERVERS]; /* the way to it has a fault that lasts until it is mended */
    bool dripping[SERVERS];
    size_t kills, freezes, reloads;
    size_t delays, drips, resets, forgettings, blackholes;
} weather;

/* The caller fills in `files`. */
weather start_weather(void);

/* Picks a server, and mends it if it is broken, or else, half the time, breaks it. */
void strike_server(weather *sky, uint64_t *seed);

/* Mends about half of the lasting faults, and brings a new one on the way to one server. */
void strike_network(weather *sky, uint64_t *seed);

bool is_dripping(const weather *sky);

#endif
