/* Every verb that takes a key: under each set-up, in each way, and for each kind of key. */
#include "rig.h"
#include "support/files.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>

enum { DAY = 24 * 60 * 60, TTL_SLACK = 60 };
enum { PLAIN, BINARY, ROUTED, KEY_KINDS };

/* The rig and the key that the macros below are about. */
static rig on;
static size_t kind;
static const char *key;

static void use_key(const char *name)
{
    key = key_for(&on, test_format(kind == BINARY ? "%zu %s\r\n\x01" : "%zu:%s", kind, name));
}

static ketama_request for_the_key(ketama_request request)
{
    request.key = key;
    request.key_length = strlen(key);
    request.binary_key = kind == BINARY;
    request.routing_key = kind == ROUTED ? "a group\n" : NULL;
    request.routing_key_length = kind == ROUTED ? strlen(request.routing_key) : 0;
    return request;
}

static const char *situation(void)
{
    return test_format("%s%s%skey: ", circumstances(&on), kind == BINARY ? "binary " : "",
                       kind == ROUTED ? "routed " : "");
}

#define CHECK(status, value, ...)                                                         \
    check_answer(run(&on, for_the_key(REQUEST(__VA_ARGS__))), status, value, situation(), \
                 __FILE__, __LINE__)
#define GIVES(status, ...) CHECK(status, NULL, .verb = __VA_ARGS__)
#define YIELDS(value, ...) CHECK(KETAMA_OK, value, .verb = __VA_ARGS__)
#define PLANT(...) plant(&on, for_the_key(REQUEST(__VA_ARGS__)))

/* With replicas, only gets is sure to find a key that has one copy. */
#define HOLDS(value, its_flags, ttl) \
    check_item(YIELDS(value, KETAMA_GETS), its_flags, ttl, __LINE__)

static void check_item(const answer *got, uint32_t flags, long ttl, int line)
{
    require(got->item.flags == flags, "line %d: %sthe flags are %" PRIu32, line, situation(),
            got->item.flags);
    if (on.setup == SASL)
        return;
    ketama_request request = for_the_key(REQUEST(.verb = KETAMA_GET));
    size_t copies = 0;
    for (size_t i = 0; i < on.fleet.count; i++) {
        const char *reply = look_up(&on, i, &request, "t");
        if (strncmp(reply, "HD t", 4) != 0)
            continue;
        long left = strtol(reply + 4, NULL, 10);
        require(ttl == 0 ? left == -1 : labs(left - ttl) <= TTL_SLACK,
                "line %d: %sthe TTL is %ld on server %zu", line, situation(), left, i);
        copies++;
    }
    require(copies > 0, "line %d: %sno server holds the key", line, situation());
}

static void reads(void)
{
    use_key("read");
    for (ketama_verb verb = KETAMA_GET; verb <= KETAMA_GET_AND_TOUCH; verb++) {
        const ketama_item *item = &GIVES(KETAMA_NOT_FOUND, verb)->item;
        require(item->value == NULL && item->length == 0 && item->flags == 0 && item->cas == 0,
                "%sa miss leaves something in the item", situation());
    }
    PLANT(VALUE("first"), .flags = UINT32_MAX, .ttl_seconds = 1000);
    check_item(YIELDS("first", KETAMA_GET), UINT32_MAX, 1000, __LINE__);

    use_key("get-and-touch");
    PLANT(VALUE("second"), .flags = 2, .ttl_seconds = 1000);
    check_item(YIELDS("second", KETAMA_GET_AND_TOUCH, .ttl_seconds = 40 * DAY), 2, 40 * DAY,
               __LINE__);

    use_key("empty");
    PLANT(.flags = 3);
    YIELDS("", KETAMA_GET);
    HOLDS("", 3, 0);
}

static void stores(void)
{
    use_key("store");
    GIVES(KETAMA_NOT_FOUND, KETAMA_REPLACE, VALUE("no"));
    GIVES(KETAMA_OK, KETAMA_ADD, VALUE("added"), .flags = 1, .ttl_seconds = 1000);
    HOLDS("added", 1, 1000);

    use_key("overwrite");
    PLANT(VALUE("old"));
    GIVES(KETAMA_EXISTS, KETAMA_ADD, VALUE("no"));
    GIVES(KETAMA_OK, KETAMA_REPLACE, VALUE("replaced"), .flags = 2, .ttl_seconds = 2000);
    HOLDS("replaced", 2, 2000);

    static const char bytes[] = "\0\r\nEND\r\nMN\r\n\xff";
    GIVES(KETAMA_OK, KETAMA_SET, .value = bytes, .value_length = sizeof bytes, .flags = 3,
          .ttl_seconds = 40 * DAY);
    const answer *got = GIVES(KETAMA_OK, KETAMA_GET);
    require(got->item.length == sizeof bytes && memcmp(got->item.value, bytes, sizeof bytes) == 0,
            "%sthe value has changed", situation());
    check_item(got, 3, 40 * DAY, __LINE__);
}

static void compare_and_swaps(void)
{
    static const ketama_verb verbs[] = {KETAMA_CAS, KETAMA_SET};
    for (size_t i = 0; i < KT_COUNT(verbs); i++) {
        use_key(test_format("cas-%zu", i));
        PLANT(VALUE("old"));
        uint64_t cas = YIELDS("old", KETAMA_GETS)->item.cas;
        GIVES(KETAMA_OK, verbs[i], VALUE("new"), .cas = cas, .flags = 4, .ttl_seconds = 1000);
        GIVES(KETAMA_EXISTS, verbs[i], VALUE("no"), .cas = cas);
        HOLDS("new", 4, 1000);
        cas = YIELDS("new", KETAMA_GETS)->item.cas;
        GIVES(KETAMA_OK, KETAMA_DELETE);
        GIVES(KETAMA_NOT_FOUND, verbs[i], VALUE("no"), .cas = cas);
    }
}

static void changes(void)
{
    use_key("change");
    GIVES(KETAMA_NOT_FOUND, KETAMA_APPEND, VALUE("no"));
    GIVES(KETAMA_NOT_FOUND, KETAMA_PREPEND, VALUE("no"));
    GIVES(KETAMA_NOT_FOUND, KETAMA_TOUCH, .ttl_seconds = 1000);
    GIVES(KETAMA_NOT_FOUND, KETAMA_DELETE);
    PLANT(VALUE("b"), .flags = 5, .ttl_seconds = 1000);
    /* Neither uses a TTL or flags. */
    GIVES(KETAMA_OK, KETAMA_APPEND, VALUE("c"), .flags = 9, .ttl_seconds = 9000);
    GIVES(KETAMA_OK, KETAMA_PREPEND, VALUE("a"), .flags = 9, .ttl_seconds = 9000);
    HOLDS("abc", 5, 1000);
    GIVES(KETAMA_OK, KETAMA_TOUCH, .ttl_seconds = 3000);
    HOLDS("abc", 5, 3000);
    GIVES(KETAMA_OK, KETAMA_TOUCH);
    HOLDS("abc", 5, 0);

    use_key("delete");
    PLANT(VALUE("doomed"));
    GIVES(KETAMA_OK, KETAMA_DELETE);
    GIVES(KETAMA_NOT_FOUND, KETAMA_GET);
}

static void counters(void)
{
    use_key("counter");
    GIVES(KETAMA_NOT_FOUND, KETAMA_INCR, .delta = 1, .initial = 5);
    GIVES(KETAMA_NOT_FOUND, KETAMA_DECR, .delta = 1, .initial = 5);
    PLANT(VALUE("40"), .flags = 6, .ttl_seconds = 1000);
    YIELDS("42", KETAMA_INCR, .delta = 2, .flags = 9, .ttl_seconds = 9000);
    YIELDS("42", KETAMA_INCR);
    YIELDS("30", KETAMA_DECR, .delta = 12);
    HOLDS("30", 6, 1000);
    YIELDS("29", KETAMA_INCR, .delta = UINT64_MAX);
    YIELDS("0", KETAMA_DECR, .delta = UINT64_MAX);
    /* Last, since memcached 1.6.18 sometimes takes a stored value this large for no number. */
    YIELDS("18446744073709551615", KETAMA_INCR, .delta = UINT64_MAX);

    use_key("word");
    PLANT(VALUE("forty"));
    GIVES(KETAMA_NOT_A_NUMBER, KETAMA_INCR, .delta = 1);
    GIVES(KETAMA_NOT_A_NUMBER, KETAMA_DECR, .delta = 1, .create = true);
    HOLDS("forty", 0, 0);
}

static void created_counters(void)
{
    use_key("created-by-incr");
    YIELDS("50", KETAMA_INCR, .delta = 7, .create = true, .initial = 50, .flags = 7,
           .ttl_seconds = 40 * DAY);
    HOLDS("50", 7, 40 * DAY);
    YIELDS("57", KETAMA_INCR, .delta = 7, .create = true, .initial = 50, .flags = 9,
           .ttl_seconds = 9000);
    HOLDS("57", 7, 40 * DAY);

    use_key("created-by-decr");
    YIELDS("18446744073709551615", KETAMA_DECR, .delta = 7, .create = true, .initial = UINT64_MAX);
    HOLDS("18446744073709551615", 0, 0);

    use_key("created-as-zero");
    YIELDS("0", KETAMA_INCR, .delta = 7, .create = true);

    use_key("there-already");
    PLANT(VALUE("20"));
    YIELDS("13", KETAMA_DECR, .delta = 7, .create = true, .initial = 50);
}

static void unused_fields(void)
{
    use_key("unused");
    GIVES(KETAMA_NOT_FOUND, KETAMA_GET, VALUE("no"), .create = true, .initial = 1, .delta = 1);
    GIVES(KETAMA_NOT_FOUND, KETAMA_APPEND, VALUE("no"), .create = true);
    GIVES(KETAMA_OK, KETAMA_SET, VALUE("v"), .create = true, .initial = 1, .server = "nowhere");
    YIELDS("v", KETAMA_GET, .ttl_seconds = 9000, .flags = 9, .value_length = SIZE_MAX);
    GIVES(KETAMA_OK, KETAMA_TOUCH, VALUE("no"), .flags = 9);
    HOLDS("v", 0, 0);
    GIVES(KETAMA_OK, KETAMA_DELETE, VALUE("no"), .ttl_seconds = 9000);
}

TEST_EACH(every_verb_does_its_job_for_every_kind_of_key, SETUPS)
{
    on = start_rig(row, "");
    while (next_way(&on)) {
        for (kind = PLAIN; kind < KEY_KINDS; kind++) {
            reads();
            stores();
            compare_and_swaps();
            changes();
            counters();
            created_counters();
            unused_fields();
        }
    }
}

TEST_EACH(a_large_value_goes_through_and_one_too_large_spares_its_neighbours, SETUPS)
{
    enum { LARGE = 900 << 10, OVER_THE_SERVERS = 1100 << 10, OVER_OURS = (2 << 20) + 1 };
    on = start_rig(row, "#: max-value-size = 2MiB\n");
    char *bytes = test_keep(malloc(OVER_OURS));
    uint64_t seed = row;
    for (size_t i = 0; i < OVER_OURS; i++)
        bytes[i] = (char)(i < LARGE ? kt_random(&seed) : 0);
    while (next_way(&on)) {
        const char *large = key_for(&on, "large");
        const char *huge = key_for(&on, "huge");
        const ketama_request requests[] = {
            REQUEST(.verb = KETAMA_SET, KEY(huge), .value = bytes, .value_length = OVER_OURS),
            REQUEST(.verb = KETAMA_SET, KEY(huge), .value = bytes,
                    .value_length = OVER_THE_SERVERS),
            REQUEST(.verb = KETAMA_SET, KEY(large), .value = bytes, .value_length = LARGE),
            REQUEST(.verb = KETAMA_GET, KEY(large))};
        const answer *answers = run_all(&on, requests, KT_COUNT(requests));
        for (size_t i = 0; i < KT_COUNT(requests); i++)
            check_answer(&answers[i], i < 2 ? KETAMA_TOO_LARGE : KETAMA_OK, NULL,
                         test_format("%srequest %zu: ", circumstances(&on), i), __FILE__, __LINE__);
        require(answers[3].item.length == LARGE && memcmp(answers[3].item.value, bytes, LARGE) == 0,
                "%sthe value has changed", circumstances(&on));
    }
}

enum { RACERS = 6, RACES = 20, INITIAL = 1000 };

typedef struct racer {
    rig rig;
    pthread_barrier_t *start;
    uint64_t results[RACES];
} racer;

static void *race(void *context)
{
    racer *self = context;
    if (self->rig.way == ASYNC)
        self->rig.async = open_handle(self->rig.client);
    for (size_t i = 0; i < RACES; i++) {
        const char *counter = test_format("r:%zu", i);
        pthread_barrier_wait(self->start);
        const answer *got = expect(&self->rig,
                                   REQUEST(.verb = KETAMA_INCR, KEY(counter), .delta = 1,
                                           .create = true, .initial = INITIAL),
                                   KETAMA_OK);
        self->results[i] = strtoull(got->item.value, NULL, 10);
    }
    ketama_async_close(self->rig.async);
    return NULL;
}

/* Half of the threads share a client. The others have one each, as processes would. */
THREADED_TEST_EACH(of_the_threads_that_race_to_create_a_counter_exactly_one_does, SETUPS)
{
    on = start_rig(row, "");
    pthread_barrier_t start;
    pthread_barrier_init(&start, NULL, RACERS);
    racer racers[RACERS];
    pthread_t threads[RACERS];
    for (size_t i = 0; i < RACERS; i++) {
        racers[i] = (racer){.rig = on, .start = &start};
        racers[i].rig.way = (way)(i % (row == SASL ? ASYNC : WAYS));
        if (i >= RACERS / 2)
            racers[i].rig.client = test_open_file("pool.conf", NULL);
    }
    for (size_t i = 0; i < RACERS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, race, &racers[i]), 0);
    for (size_t i = 0; i < RACERS; i++)
        pthread_join(threads[i], NULL);
    pthread_barrier_destroy(&start);

    for (size_t round = 0; round < RACES; round++) {
        bool seen[RACERS] = {false};
        for (size_t i = 0; i < RACERS; i++) {
            uint64_t rank = racers[i].results[round] - INITIAL;
            require(rank < RACERS && !seen[rank], "in race %zu, thread %zu got %" PRIu64, round, i,
                    racers[i].results[round]);
            seen[rank] = true;
        }
    }
}

TEST(under_sasl_a_handle_is_refused)
{
    on = start_rig(SASL, "");
    test_write("outer.conf",
               test_format("#: route = r: pool.conf\n%s\n", test_reserve_server()->address));
    ketama_client *clients[] = {on.client, test_open_file("outer.conf", NULL)};
    for (size_t i = 0; i < KT_COUNT(clients); i++) {
        ketama_async *async = (ketama_async *)&on;
        ketama_diag diag;
        assert_status(ketama_async_open(&async, clients[i], NULL, &diag), KETAMA_BAD_CONFIG);
        ck_assert_ptr_null(async);
        assert_contains(diag.message, "SASL");
    }
}
