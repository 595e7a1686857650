#include "rig.h"

#include "client/secure_servers.h"
#include "support/files.h"

#include <openssl/evp.h>
#include <stdlib.h>

/* The pool file lists the servers from `first` up to `end`, and other.conf lists the rest. */
static const struct {
    const char *name;
    const char *directives;
    size_t first, end;
} setups[SETUPS] = {
    [LIBMEMCACHED] = {"libmemcached", "#: transport = libmemcached\n", 0, 3},
    [META] = {"meta", "#: transport = meta\n", 0, 3},
    [TLS] = {"TLS", "", 0, 3},
    [SASL] = {"SASL", "#: sasl-file = secret\n", 0, 3},
    [REPLICAS] = {"replicas", "#: replicas = 2\n", 0, 3},
    [REPLICAS_ON_LIBMEMCACHED] = {"replicas on libmemcached",
                                  "#: replicas = 2\n#: transport = libmemcached\n", 0, 3},
    [FAILOVER] = {"failover", "#: failover = next\n", 0, 3},
    [HANDOFF_TO] = {"handoff step 1", "#: handoff-to = other.conf\n", 0, 1},
    [HANDOFF_FROM] = {"handoff step 2", "#: handoff-from = other.conf\n", 1, 3},
    [ROUTES] = {"routes", "#: route = r: other.conf\n", 0, 1},
    [NAMESPACE] = {"a namespace", "#: namespace = app:\n", 0, 3},
};

static test_fleet start_servers(size_t row)
{
    if (row == TLS)
        test_use_tls();
    if (row != SASL)
        return test_start_fleet(RIG_SERVERS);
    test_write("secret", "ada:se:cret\n");
    return (test_fleet){{start_sasl_server(), test_start_server("-S"), test_start_server("-S")},
                        RIG_SERVERS};
}

rig start_rig(size_t row, const char *directives)
{
    static const char patient[] = "#: timeout = 20s\n";
    rig made = {.setup = (setup)row,
                .name = setups[row].name,
                .fleet = start_servers(row),
                .namespace = row == NAMESPACE ? "app:" : ""};
    const char *common =
        test_format("%s%s", strstr(directives, "#: timeout") != NULL ? "" : patient, directives);
    size_t first = setups[row].first;
    size_t end = setups[row].end;
    test_write("other.conf",
               test_format("%s%s", common,
                           first > 0 ? test_server_lines(&made.fleet, 0, first, 0)
                                     : test_server_lines(&made.fleet, end, RIG_SERVERS, 0)));
    made.client = test_open_client(test_format("%s%s", common, setups[row].directives),
                                   test_server_lines(&made.fleet, first, end, 0));
    bool handoff = row == HANDOFF_TO || row == HANDOFF_FROM;
    made.planter = handoff ? test_open_file("other.conf", NULL) : made.client;
    return made;
}

rig rig_around(ketama_client *client)
{
    return (rig){.setup = META,
                 .name = "the test's own file",
                 .namespace = "",
                 .client = client,
                 .planter = client};
}

bool next_way(rig *on)
{
    ketama_async_close(on->async);
    on->async = NULL;
    if (on->ways_begun == (on->setup == SASL ? ASYNC : WAYS))
        return false;
    on->way = (way)on->ways_begun++;
    if (on->way == ASYNC)
        on->async = open_handle(on->client);
    return true;
}

const char *circumstances(const rig *on)
{
    static const char *const ways[WAYS] = {"execute", "execute_many", "async"};
    return test_format("%s, %s: ", on->name, ways[on->way]);
}

const char *key_for(const rig *on, const char *name)
{
    return test_format("r:%d:%s", (int)on->way, name);
}

static void run_one_by_one(const rig *on, const ketama_request *requests, size_t count,
                           answer *answers)
{
    for (size_t i = 0; i < count; i++) {
        ketama_item item = {.length = 1, .flags = 1};
        ketama_diag diag = {0};
        ketama_status status = ketama_client_execute(on->client, &requests[i], &item, &diag);
        keep_answer(&answers[i], status, &item, &diag);
        ketama_item_clear(&item);
    }
}

static void run_side_by_side(const rig *on, const ketama_request *requests, size_t count,
                             answer *answers)
{
    ketama_item *items = test_keep(calloc(count, sizeof *items));
    ketama_status *results = test_keep(calloc(count, sizeof *results));
    /* The call's one message is about its first failure. */
    ketama_diag diag = {.message = "(the call as a whole did not fail)"};
    ketama_status whole =
        ketama_client_execute_many(on->client, requests, count, items, results, &diag);
    ketama_status first_failure = KETAMA_OK;
    for (size_t i = 0; i < count; i++) {
        if (first_failure == KETAMA_OK && results[i] != KETAMA_NOT_FOUND &&
            results[i] != KETAMA_EXISTS)
            first_failure = results[i];
        keep_answer(&answers[i], results[i], &items[i], &diag);
        ketama_item_clear(&items[i]);
    }
    require(whole == first_failure, "%sthe call returns \"%s\", and its first failure is \"%s\"",
            circumstances(on), ketama_strerror(whole), ketama_strerror(first_failure));
}

static void run_async(const rig *on, const ketama_request *requests, size_t count, answer *answers)
{
    for (size_t i = 0; i < count; i++) {
        ketama_diag diag = {0};
        ketama_status status =
            ketama_async_submit(on->async, &requests[i], keep_answer, &answers[i], &diag);
        require(!answers[i].came, "submit called back");
        if (status != KETAMA_OK)
            keep_answer(&answers[i], status, &(ketama_item){0}, &diag);
    }
    for (size_t i = 0; i < count; i++)
        await(on->async, &answers[i]);
}

const answer *run_all(const rig *on, const ketama_request *requests, size_t count)
{
    static void (*const ways[WAYS])(const rig *, const ketama_request *, size_t,
                                    answer *) = {run_one_by_one, run_side_by_side, run_async};
    answer *answers = test_keep(calloc(count, sizeof *answers));
    ways[on->way](on, requests, count, answers);
    return answers;
}

const answer *run(const rig *on, ketama_request request)
{
    return run_all(on, &request, 1);
}

void plant(const rig *on, ketama_request set)
{
    set.verb = KETAMA_SET;
    set.timeout_ms = PATIENCE_MS;
    ketama_diag diag;
    require(ketama_client_execute(on->planter, &set, NULL, &diag) == KETAMA_OK, "%s%s",
            circumstances(on), diag.message);
}

const char *look_up(const rig *on, size_t server, const ketama_request *request, const char *flags)
{
    unsigned char stored[256];
    unsigned char spelled[2 * sizeof stored];
    size_t prefix = strlen(on->namespace);
    memcpy(mempcpy(stored, on->namespace, prefix), request->key, request->key_length);
    EVP_EncodeBlock(spelled, stored, (int)(prefix + request->key_length));
    return test_ask(on->fleet.servers[server], test_format("mg %s b %s\r\n", spelled, flags));
}

unsigned holders(const rig *on, const ketama_request *request)
{
    unsigned bits = 0;
    for (size_t i = 0; i < on->fleet.count; i++)
        bits |= (unsigned)(strncmp(look_up(on, i, request, "s"), "HD ", 3) == 0) << i;
    return bits;
}
