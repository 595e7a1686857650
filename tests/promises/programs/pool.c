/* Pools, balancers and watches. Usage: pool POOL_FILE, which it edits. */
#include "transcript.h"

#include <ketama/balancer.h>
#include <ketama/watch.h>

#include <inttypes.h>
#include <string.h>

enum { KEYS = 100, LISTED = 3 };

static char texts[KEYS][sizeof "user:" + 10];
static const char *keys[KEYS];
static size_t lengths[KEYS];

static void show_pool(const ketama_pool *pool)
{
    printf("fingerprint %016" PRIx64 "\n", ketama_pool_fingerprint(pool));
    /* The last index is past the end. */
    for (uint32_t server = 0; server <= ketama_pool_count(pool); server++) {
        SHOW_TEXT(ketama_pool_address(pool, server));
        SHOW_TEXT(ketama_pool_host(pool, server));
        SHOW_TEXT(ketama_pool_name(pool, server));
        SHOW_TEXT(ketama_pool_zone(pool, server));
        SHOW(ketama_pool_port(pool, server));
        SHOW(ketama_pool_weight(pool, server));
    }
    uint32_t owners[KEYS];
    ketama_pool_locate_many(pool, keys, lengths, KEYS, owners);
    for (size_t i = 0; i < KEYS; i++) {
        uint32_t list[LISTED] = {0};
        size_t listed = ketama_pool_preference(pool, keys[i], lengths[i], list, LISTED);
        printf("%s: %u %u, %zu of %u %u %u\n", keys[i], owners[i],
               ketama_pool_locate(pool, keys[i], lengths[i]), listed, list[0], list[1], list[2]);
    }
}

static void show_change(const ketama_change *change)
{
    printf("moved %.6f, needless %.6f, ideal %.6f, readdressed %.6f\n", change->moved,
           change->needless, change->ideal, change->readdressed);
    SHOW(change->changed);
    SHOW(change->sampled);
    SHOW_TEXT(change->pin);
}

static void use_balancer(ketama_pool *pool)
{
    ketama_balancer *balancer = NULL;
    SHOW(ketama_balancer_open(&balancer, pool, -1, NULL));
    INSIST(ketama_balancer_open(&balancer, pool, 0.25, NULL) == KETAMA_OK);
    SHOW(ketama_balancer_release(balancer, 0));
    for (size_t i = 0; i < KEYS; i++)
        SHOW(ketama_balancer_acquire(balancer, keys[i % 5], lengths[i % 5]));
    for (uint32_t server = 0; server <= ketama_pool_count(pool); server++) {
        SHOW(ketama_balancer_release(balancer, server));
        SHOW(ketama_balancer_server_load(balancer, server));
    }
    SHOW(ketama_balancer_pool(balancer) == pool);
    ketama_balancer_close(balancer);
}

static void on_reload(void *context, ketama_status status, const ketama_change *change,
                      const ketama_diag *diag)
{
    SHOW_TEXT(context);
    SHOW(status);
    if (change != NULL)
        show_change(change);
    if (diag != NULL)
        SHOW(diag->line);
}

static void use_watch(const char *path, const ketama_pool *before)
{
    char context[] = "the context";
    ketama_watch *watch = NULL;
    ketama_watch_options options = {.on_reload = on_reload, .context = context};
    SHOW(ketama_watch_open(&watch, path, &options, NULL));
    options.size = sizeof options;
    INSIST(ketama_watch_open(&watch, path, &options, NULL) == KETAMA_OK);

    ketama_change change;
    append_line(path, "new.invalid:11211 5");
    INSIST(ketama_watch_reload(watch, &change, NULL) == KETAMA_OK);
    show_change(&change);
    ketama_pool *after = ketama_watch_acquire(watch);
    append_line(path, "#: no-such-directive = 1");
    SHOW(ketama_watch_reload(watch, NULL, NULL));
    ketama_watch_close(watch);

    show_pool(after);
    INSIST(ketama_pool_diff(after, before, &change, NULL) == KETAMA_OK);
    show_change(&change);
    ketama_pool_release(after);
}

int main(int argc, char **argv)
{
    for (int i = 0; i < KEYS; i++) {
        keys[i] = texts[i];
        lengths[i] = (size_t)snprintf(texts[i], sizeof texts[i], "user:%d", i);
    }
    const char *bad = "a.invalid:1\nb.invalid:2 heavy\n";
    ketama_pool *pool = NULL;
    ketama_diag diag = {0};
    SHOW(ketama_pool_load(&pool, "missing.conf", &diag));
    SHOW(ketama_pool_parse(&pool, bad, strlen(bad), &diag));
    SHOW(diag.line);
    SHOW(diag.message[0] != '\0');
    SHOW(ketama_strerror(KETAMA_DENIED) != NULL);

    INSIST(argc == 2 && ketama_pool_load(&pool, argv[1], &diag) == KETAMA_OK);
    ketama_pool_release(ketama_pool_retain(pool));
    show_pool(pool);
    use_balancer(pool);
    use_watch(argv[1], pool);
    ketama_pool_release(pool);
    return 0;
}
