#include "scene.h"

#include "support/files.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#define TWO "#: replicas = 2\n"

/* pool.conf lists the first `own` servers, and other.conf as many more as `others`. */
static const struct {
    const char *name;
    const char *directives;
    const char *in_both;
    size_t own, others, copies;
} setups[SETUPS] = {
    [PLAIN] = {"plain", "", "", 1, 0, 1},
    [TLS] = {"TLS", "", "", 1, 0, 1},
    [NAMESPACE] = {"a namespace", "#: namespace = app:\n", "", 1, 0, 1},
    [ROUTES] = {"a route", "#: route = " KEY_PREFIX " other.conf\n", "", 1, 1, 1},
    [CELLS] = {"cells", "#: cell = other.conf\n", "", 0, 1, 1},
    [FAILOVER] = {"failover", "#: failover = next\n", "", 2, 0, 1},
    [REPLICAS] = {"replicas", TWO, "", 2, 0, 2},
    [REPAIRED_REPLICAS] = {"read repair", TWO "#: read-repair = yes\n", "", 2, 0, 2},
    [HANDOFF_TO] = {"handoff step 1", "#: handoff-to = other.conf\n", "", 1, 1, 1},
    [HANDOFF_FROM] = {"handoff step 2", "#: handoff-from = other.conf\n", "", 1, 1, 1},
    [REPLICAS_IN_HANDOFF] = {"replicas in a handoff", "#: handoff-from = other.conf\n", TWO, 2, 2,
                             2},
};

scene start_scene(size_t row, const char *directives)
{
    if (row == TLS)
        test_use_tls();
    size_t own = setups[row].own;
    scene made = {.name = setups[row].name,
                  .fleet = test_start_fleet(own + setups[row].others),
                  .namespace = row == NAMESPACE ? "app:" : "",
                  .copies = setups[row].copies};
    const char *common =
        test_format("%s%s", strstr(directives, "#: timeout") != NULL ? "" : "#: timeout = 2s\n",
                    setups[row].in_both);
    test_write("other.conf", test_format("%s%s%s", common, row == CELLS ? "" : directives,
                                         test_server_lines(&made.fleet, own, made.fleet.count, 0)));
    made.client = test_open_client(
        test_format("%s%s%s", common, row == ROUTES ? "" : directives, setups[row].directives),
        test_server_lines(&made.fleet, 0, own, 0));
    made.another = test_open_file("pool.conf", NULL);
    return made;
}

static size_t count_items(const scene *on, const char *key, bool placeholders)
{
    size_t count = 0;
    for (size_t i = 0; i < on->fleet.count; i++) {
        const char *reply =
            test_ask(on->fleet.servers[i], test_format("mg %s%s s\r\n", on->namespace, key));
        count += reply[0] == 'H' && (strcmp(reply, "HD s0 Z\r\n") == 0) == placeholders;
    }
    return count;
}

size_t count_values(const scene *on, const char *key)
{
    return count_items(on, key, false);
}

size_t count_placeholders(const scene *on, const char *key)
{
    return count_items(on, key, true);
}

database *open_database(void)
{
    database *source =
        mmap(NULL, sizeof *source, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    require(source != MAP_FAILED, "no memory for the database");
    atomic_store(&source->version, 1);
    return source;
}

/* Without a handler, ASan would not see a cancellation unwind the stack, and report it later. */
static void await_release(const database *source)
{
    pthread_cleanup_push(free, NULL);
    while (atomic_load(&source->is_held))
        kt_sleep(KT_MILLISECOND);
    pthread_cleanup_pop(0);
}

ketama_status load_from_database(void *context, const char *key, size_t length, ketama_item *item)
{
    (void)key;
    (void)length;
    database *source = context;
    char value[RESULT_SIZE];
    size_t size = (size_t)snprintf(value, sizeof value, "v%u", atomic_load(&source->version));
    ketama_status status = atomic_load(&source->status);
    bool is_held = atomic_load(&source->is_held);
    if (atomic_fetch_add(&source->loads, 1) == 0 && source->meanwhile != NULL)
        source->meanwhile(source->context);
    if (is_held)
        await_release(source);
    kt_sleep(source->delay);
    /* With no NUL, and even for a failure, which the library must then free. */
    if ((item->value = malloc(size)) == NULL)
        return KETAMA_NO_MEMORY;
    memcpy(item->value, value, item->length = size);
    item->flags = 7;
    return status;
}

result get_or_load(ketama_client *client, const char *key, uint32_t ttl, database *source)
{
    ketama_item item;
    ketama_loader *loader = source->loader != NULL ? source->loader : load_from_database;
    ketama_status status =
        ketama_client_get_or_load(client, TEXT(key), ttl, loader, source, &item, NULL);
    result got;
    if (status == KETAMA_OK)
        snprintf(got.text, sizeof got.text, "%s", item.value);
    else
        snprintf(got.text, sizeof got.text, "[%s]", ketama_strerror(status));
    ketama_item_clear(&item);
    return got;
}

static void *call(void *context)
{
    caller *self = context;
    self->result = get_or_load(self->client, THE_KEY, 100, self->source);
    return NULL;
}

caller *start_caller(ketama_client *client, database *source)
{
    caller *self = test_keep(calloc(1, sizeof *self));
    self->client = client;
    self->source = source;
    require(pthread_create(&self->thread, NULL, call, self) == 0, "cannot start a thread");
    return self;
}

const char *join_caller(caller *self)
{
    pthread_join(self->thread, NULL);
    return self->result.text;
}

caller *start_held_caller(ketama_client *client, database *source)
{
    unsigned loads = atomic_load(&source->loads);
    atomic_store(&source->is_held, true);
    caller *self = start_caller(client, source);
    eventually(atomic_load(&source->loads) > loads);
    return self;
}
