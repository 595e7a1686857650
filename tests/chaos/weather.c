#include "weather.h"

#include "support/files.h"
#include "support/pools.h"

weather start_weather(void)
{
    weather sky = {.fleet = test_start_fleet(SERVERS), .fronts.count = SERVERS};
    for (size_t i = 0; i < SERVERS; i++) {
        sky.relays[i] = test_start_relay(sky.fleet.servers[i]);
        sky.fronts.servers[i] = sky.relays[i]->front;
    }
    return sky;
}

static void mend_network(weather *sky, size_t index)
{
    test_relay_mend(sky->relays[index]);
    sky->impaired[index] = sky->dripping[index] = false;
}

void strike_server(weather *sky, uint64_t *seed)
{
    size_t index = kt_random(seed) % SERVERS;
    test_server *server = sky->fleet.servers[index];
    uint64_t blow = kt_random(seed) % 6;
    if (server->process == 0) {
        test_restart_server(server);
        mend_network(sky, index);
    } else if (blow == 0) {
        test_kill_server(server);
        test_relay_refuse(sky->relays[index]);
        sky->frozen[index] = false;
        sky->kills++;
    } else if (sky->frozen[index]) {
        test_thaw_server(server);
        sky->frozen[index] = false;
    } else if (blow <= 2) {
        test_freeze_server(server);
        sky->frozen[index] = true;
        sky->freezes++;
    }
    if (blow % 2 == 1)
        test_replace("pool.conf", sky->files[++sky->reloads % 2]);
}

static kt_time up_to(uint64_t *seed, uint32_t milliseconds)
{
    return test_between(seed, 0, milliseconds) * KT_MILLISECOND;
}

/* No request is kept for anything like 250 ms, which is as late as hints allow a write to be. */
void strike_network(weather *sky, uint64_t *seed)
{
    enum { DELAY, DRIP, RESET, RESET_AND_DELIVER, STALL, FORGET, BLACKHOLE, BLOWS };
    for (size_t i = 0; i < SERVERS; i++) {
        if (sky->impaired[i] && kt_random(seed) % 2 == 0)
            mend_network(sky, i);
    }
    size_t index = kt_random(seed) % SERVERS;
    const test_relay *relay = sky->relays[index];
    uint64_t blow = kt_random(seed) % BLOWS;
    kt_time some = up_to(seed, 50);
    sky->impaired[index] |= blow == DELAY || blow == DRIP || blow == BLACKHOLE;
    switch (blow) {
    case DELAY:
        test_relay_delay(relay, some, up_to(seed, 30));
        sky->delays++;
        break;
    case DRIP:
        test_relay_drip(relay, 1, KT_MILLISECOND + some / 5);
        sky->dripping[index] = true;
        sky->drips++;
        break;
    case RESET:
        test_relay_reset(relay);
        sky->resets++;
        break;
    case RESET_AND_DELIVER:
        test_relay_reset_next(relay, some);
        sky->resets++;
        break;
    case STALL:
        test_relay_stall_once(relay, 3 * some);
        sky->delays++;
        break;
    case FORGET:
        test_relay_forget(relay, some / 50);
        sky->forgettings++;
        break;
    default:
        test_relay_blackhole(relay);
        sky->blackholes++;
    }
}

bool is_dripping(const weather *sky)
{
    return memchr(sky->dripping, true, sizeof sky->dripping) != NULL;
}
