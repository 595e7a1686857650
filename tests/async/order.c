/* Requests for one key take effect in the order of their submission. Random ones are pipelined on a
 * few keys while the file keeps changing, and each result must be that of running them one by one.
 * ORDER_SEED=N gives other requests. */
#include "rig.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { KEYS = 6, SERVERS = 4, WINDOW = 64, STAGES = 6, STAGE_LENGTH = 150, VALUE_SIZE = 16 };

typedef struct scenario {
    const char *directives;
    bool replicas;
    bool handoff;
} scenario;

static const scenario scenarios[] = {
    {"", false, false},
    {"#: transport = meta\n#: namespace = app:\n", false, false},
    {"#: replicas = 2\n", true, false},
    {"#: failover = next\n", false, false},
    {"", false, true},
    {"#: failover = next\n", false, true},
    {"#: replicas = 2\n", true, true},
};

typedef struct item_model {
    bool present;
    bool one_copy; /* with replicas, a get may then miss */
    char value[VALUE_SIZE];
} item_model;

typedef struct operation {
    size_t number;
    ketama_request request;
    char argument[VALUE_SIZE];
    ketama_status status;
    char value[VALUE_SIZE]; /* of a read or a counter */
    bool may_miss;
    bool done;
} operation;

static const scenario *playing;
static uint64_t first_seed;
static uint64_t seed;
static const char *keys[KEYS];
static item_model model[KEYS];
static operation operations[STAGES * (STAGE_LENGTH + KEYS)];
static size_t issued;
static size_t finished; /* all before this one are done */
static rig on;

static bool is_number(const char *text)
{
    return *text != '\0' && text[strspn(text, "0123456789")] == '\0';
}

/* Applies the operation to the model, and notes the result that it must have. */
static void predict(operation *op, item_model *item)
{
    ketama_verb verb = op->request.verb;
    if (verb == KETAMA_ADD && item->present) {
        op->status = KETAMA_EXISTS;
    } else if (verb == KETAMA_SET || verb == KETAMA_ADD ||
               (verb == KETAMA_REPLACE && item->present)) {
        *item = (item_model){.present = true};
        memcpy(item->value, op->argument, VALUE_SIZE);
    } else if (!item->present && op->request.create) {
        *item = (item_model){.present = true, .one_copy = true};
        snprintf(item->value, VALUE_SIZE, "%" PRIu64, op->request.initial);
    } else if (!item->present) {
        op->status = KETAMA_NOT_FOUND;
    } else if (verb == KETAMA_DELETE) {
        *item = (item_model){0};
    } else if (verb == KETAMA_APPEND) {
        size_t length = strlen(item->value);
        memcpy(item->value + length, op->argument, strlen(op->argument) + 1);
        item->one_copy = true;
    } else if (verb == KETAMA_INCR && !is_number(item->value)) {
        op->status = KETAMA_NOT_A_NUMBER;
    } else if (verb == KETAMA_INCR) {
        snprintf(item->value, VALUE_SIZE, "%" PRIu64,
                 (uint64_t)strtoull(item->value, NULL, 10) + op->request.delta);
        item->one_copy = true;
    }
    memcpy(op->value, item->value, VALUE_SIZE);
    op->may_miss = verb == KETAMA_GET && playing->replicas && item->one_copy;
}

static void issue(size_t key, ketama_verb verb)
{
    operation *op = &operations[issued];
    op->number = issued++;
    uint32_t kind = test_between(&seed, 0, 5);
    if (kind > 0 && verb == KETAMA_APPEND)
        snprintf(op->argument, VALUE_SIZE, "%" PRIu32, kind);
    else if (kind > 0)
        snprintf(op->argument, VALUE_SIZE, kind == 1 ? "w%zu" : "%zu", issued);
    op->request = REQUEST(.verb = verb, KEY(keys[key]), VALUE(op->argument), .ttl_seconds = 1000,
                          .delta = kind, .initial = issued,
                          .create = verb == KETAMA_INCR && kind % 2 == 0, .binary_key = true);
    predict(op, &model[key]);
}

static void issue_at_random(void)
{
    /* A change of pool may lose a key that has one copy, so with replicas a handoff gets only the
     * verbs that leave them all. */
    enum { KEEPING_ALL_COPIES = 7 };
    static const ketama_verb verbs[] = {
        KETAMA_SET,    KETAMA_SET,   KETAMA_GET,           KETAMA_GET,    KETAMA_GETS,
        KETAMA_DELETE, KETAMA_ADD,   KETAMA_REPLACE,       KETAMA_APPEND, KETAMA_INCR,
        KETAMA_INCR,   KETAMA_TOUCH, KETAMA_GET_AND_TOUCH, KETAMA_GET};
    uint32_t choices = playing->replicas && playing->handoff ? KEEPING_ALL_COPIES : KT_COUNT(verbs);
    size_t key = test_between(&seed, 0, KEYS - 1);
    ketama_verb verb = verbs[test_between(&seed, 0, choices - 1)];
    issue(key, strlen(model[key].value) + 3 > VALUE_SIZE ? KETAMA_SET : verb);
}

static void judge(void *context, ketama_status status, const ketama_item *item,
                  const ketama_diag *diag)
{
    operation *op = context;
    ketama_verb verb = op->request.verb;
    bool has_value = status == KETAMA_OK && (verb <= KETAMA_GET_AND_TOUCH || verb == KETAMA_INCR);
    bool right = status == op->status ? !has_value || strcmp(item->value, op->value) == 0
                                      : status == KETAMA_NOT_FOUND && op->may_miss;
    require(right && !op->done,
            "seed %" PRIu64 ", request %zu, verb %d on %s: expected %s \"%s\", got %s \"%s\"",
            first_seed, op->number, (int)verb, op->request.key, ketama_strerror(op->status),
            op->value, ketama_strerror(status),
            has_value             ? item->value
            : status != KETAMA_OK ? diag->message
                                  : "");
    op->done = true;
    while (finished < issued && operations[finished].done)
        finished++;
}

/* Sends what has been issued, and waits until all before `end` are done. */
static void advance(size_t end)
{
    static size_t sent;
    for (; on.way == ASYNC && sent < issued; sent++)
        require(ketama_async_submit(on.async, &operations[sent].request, judge, &operations[sent],
                                    NULL) == KETAMA_OK,
                "cannot submit");
    while (on.way == ASYNC && finished < end)
        turn(on.async);
    if (finished >= end)
        return;
    ketama_request *batch = test_keep(calloc(issued - sent, sizeof *batch));
    for (size_t i = sent; i < issued; i++)
        batch[i - sent] = operations[i].request;
    const answer *answers = run_all(&on, batch, issued - sent);
    for (; sent < issued; sent++, answers++)
        judge(&operations[sent], answers->status, &answers->item, &answers->diag);
}

static size_t reloads(void)
{
    ketama_stats *stats = NULL;
    require(ketama_client_stats(on.client, &stats, NULL) == KETAMA_OK, "no memory");
    size_t count = stats->reloads;
    ketama_stats_free(stats);
    return count;
}

static const char *pool_text(size_t side, const char *more)
{
    size_t first = playing->handoff ? side % 2 : 0;
    size_t end = playing->handoff && side % 2 == 0 ? 2 : SERVERS;
    return test_format("#: timeout = 60s\n#: reload-interval = 1ms\n%s%s%s", playing->directives,
                       more, test_server_lines(&on.fleet, first, end, 0));
}

/* A handoff takes three stages: its steps 1, 2 and 3. The next one goes back. Without one, a route
 * for other keys comes and goes. */
static const char *stage_text(size_t stage)
{
    size_t side = stage / 3;
    if (!playing->handoff)
        return pool_text(0, stage % 2 == 0 ? "#: route = elsewhere: side-0.conf\n" : "");
    if (stage % 3 == 0)
        return pool_text(side, test_format("#: handoff-to = side-%zu.conf\n", (side + 1) % 2));
    if (stage % 3 == 1)
        return pool_text(side + 1, test_format("#: handoff-from = side-%zu.conf\n", side % 2));
    return pool_text(side + 1, "");
}

/* The client is told of every other file, and notices the rest by itself. Either way requests stay
 * in flight. Those that are issued from here on run under the new file. */
static void deploy(size_t stage)
{
    size_t before = reloads();
    test_replace("pool.conf", stage_text(stage));
    if (stage % 2 == 0)
        assert_status(ketama_client_reload(on.client, NULL, NULL), KETAMA_OK);
    size_t last = issued + STAGE_LENGTH / 2;
    for (kt_time give_up = kt_now() + PATIENCE; reloads() == before;) {
        require(kt_now() < give_up, "the new file is never noticed");
        if (issued < last) {
            issue_at_random();
            advance(issued - KT_MIN(issued, WINDOW));
        } else {
            run(&on, REQUEST(.verb = KETAMA_GET, KEY("nudge")));
        }
    }
}

static void play_stage(size_t stage)
{
    size_t end = issued + STAGE_LENGTH + KEYS;
    deploy(stage);
    /* At step 2 this moves every key. With replicas only a set is sure to make every copy. */
    for (size_t key = 0; key < KEYS; key++)
        issue(key, playing->replicas && playing->handoff ? KETAMA_SET : KETAMA_GET);
    size_t settled = issued;
    while (issued < end) {
        for (uint32_t burst = test_between(&seed, 1, 20); burst > 0 && issued < end; burst--)
            issue_at_random();
        advance(issued - KT_MIN(issued, WINDOW));
    }
    /* As in a fleet, the next step waits until nothing is left on the one before this. */
    advance(settled);
}

THREADED_TEST_EACH(pipelined_requests_on_one_key_keep_their_order, 2 * KT_COUNT(scenarios))
{
    const char *chosen = getenv("ORDER_SEED");
    first_seed = chosen != NULL ? strtoull(chosen, NULL, 10) : 1;
    seed = kt_mix(first_seed) + row;
    playing = &scenarios[row / 2];
    test_fleet fleet = on.fleet = test_start_fleet(SERVERS);
    test_write("side-0.conf", pool_text(0, ""));
    test_write("side-1.conf", pool_text(1, ""));
    on = rig_around(test_open_client("", pool_text(0, "")));
    on.fleet = fleet;
    on.ways_begun = row % 2 == 0 ? ASYNC : SIDE_BY_SIDE;
    next_way(&on);

    /* Under the larger pool each server has a key, so in a handoff some move and some stay. */
    ketama_client *larger = test_open_file("side-1.conf", NULL);
    for (size_t i = 0; i < KEYS - 1; i++)
        keys[i] = test_key_on(larger, fleet.servers[1 + i % (SERVERS - 1)], 1000 * i);
    keys[KEYS - 1] = "a binary key";

    for (size_t stage = 0; stage < STAGES; stage++)
        play_stage(stage);
    advance(issued);
    ketama_async_close(on.async);
}
