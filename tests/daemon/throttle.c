/* The limit on one thread's gets at the servers, with a clock of the test's. */
#include "proxy/throttle.h"

#include "support/test.h"

enum { MIB = 1 << 20, FITTING = 8, CLIENTS = 2 * FITTING };

typedef struct client {
    proxy_flow flow;
    proxy_permit permit;
    bool has_begun;
} client;

static void begin(kt_event *place)
{
    client *self = KT_OWNER(place, client, flow.place);
    self->permit = proxy_begin_get(&self->flow);
    self->has_begun = true;
}

static kt_engine engine;
static proxy_throttle throttle;
static client clients[CLIENTS];

/* Each asks for one value, when values of 1 MiB have been seen. */
static void crowd(void)
{
    kt_engine_init(&engine, NULL);
    proxy_throttle_open(&throttle, &engine, (size_t)256 * MIB);
    proxy_note_value(&throttle, MIB);
    for (client *each = clients; each < clients + CLIENTS; each++) {
        each->flow = (proxy_flow){.throttle = &throttle, .place.fire = begin};
        if (proxy_may_get(&each->flow, true))
            begin(&each->flow.place);
    }
}

static void assert_first_have_begun(size_t count)
{
    for (size_t i = 0; i < CLIENTS; i++)
        require(clients[i].has_begun == (i < count), "client %zu, of the first %zu", i, count);
}

static void end(client *self, ketama_status status, size_t length)
{
    proxy_end_get(&self->flow, self->permit, &(kt_reply){.status = status, .length = length});
}

TEST(gets_of_large_values_take_turns)
{
    crowd();
    assert_first_have_begun(FITTING);
    end(&clients[0], KETAMA_OK, MIB);
    assert_first_have_begun(FITTING + 1);
    ck_assert(!proxy_may_get(&clients[0].flow, true));
}

TEST(a_client_of_small_values_goes_first_with_one_get)
{
    crowd();
    end(&clients[0], KETAMA_OK, 100);
    end(&clients[1], KETAMA_OK, MIB);
    ck_assert(proxy_may_get(&clients[0].flow, true));
    ck_assert(!proxy_may_get(&clients[0].flow, false));
}

TEST(a_timeout_does_not_make_values_seem_small)
{
    crowd();
    end(&clients[0], KETAMA_TIMEOUT, 0);
    ck_assert_uint_eq(proxy_estimate(&clients[0].flow), MIB);
}

TEST(gets_for_a_silent_server_soon_stop_counting)
{
    crowd();
    engine.now += 50 * KT_MILLISECOND;
    kt_engine_work(&engine, KT_NEVER);
    assert_first_have_begun(CLIENTS);
    end(&clients[0], KETAMA_TIMEOUT, 0);
    ck_assert_uint_eq(throttle.expected, (size_t)FITTING * MIB);
}
