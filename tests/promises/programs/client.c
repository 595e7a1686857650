/* Every command of the client, and its counters.
 * Usage: client POOL_FILE, which lists empty servers and which it edits. */
#include "transcript.h"

#include <ketama/stats.h>

#include <inttypes.h>
#include <string.h>

#define TEXT(literal) literal, sizeof(literal) - 1

/* Reads are sampled by chance. After this many, a key is sure to be hot and to have been read from
 * each of its replicas. */
enum { MANY = 4, HOT_READS = 6000 };

static ketama_client *client;

static void show_item(ketama_item *item)
{
    SHOW_TEXT(item->value);
    SHOW(item->length);
    SHOW(item->flags);
    ketama_item_clear(item);
}

static void show_value(const char *key)
{
    ketama_item item;
    SHOW(ketama_client_gets(client, key, strlen(key), &item, NULL));
    show_item(&item);
}

static void use_one_key(void)
{
    ketama_item item;
    SHOW(ketama_client_get(client, TEXT("a"), &item, NULL));
    SHOW(ketama_client_replace(client, TEXT("a"), TEXT("no"), 0, 0, NULL));
    INSIST(ketama_client_set(client, TEXT("a"), TEXT("one"), 3600, 7, NULL) == KETAMA_OK);
    SHOW(ketama_client_get(client, TEXT("a"), &item, NULL));
    show_item(&item);
    SHOW(ketama_client_add(client, TEXT("a"), TEXT("no"), 0, 0, NULL));
    SHOW(ketama_client_replace(client, TEXT("a"), TEXT("two"), 3600, 8, NULL));
    SHOW(ketama_client_touch(client, TEXT("a"), 7200, NULL));
    SHOW(ketama_client_get_and_touch(client, TEXT("a"), 7200, &item, NULL));
    show_item(&item);
    SHOW(ketama_client_append(client, TEXT("a"), TEXT(">"), NULL));
    SHOW(ketama_client_prepend(client, TEXT("a"), TEXT("<"), NULL));

    SHOW(ketama_client_gets(client, TEXT("a"), &item, NULL));
    SHOW(ketama_client_cas(client, TEXT("a"), TEXT("three"), 0, 9, item.cas, NULL));
    SHOW(ketama_client_cas(client, TEXT("a"), TEXT("no"), 0, 0, item.cas, NULL));
    SHOW(ketama_client_cas(client, TEXT("a"), TEXT("no"), 0, 0, 0, NULL));
    show_item(&item);
    show_value("a");
    SHOW(ketama_client_incr(client, TEXT("a"), 1, NULL, NULL));
    SHOW(ketama_client_delete(client, TEXT("a"), NULL));
    SHOW(ketama_client_delete(client, TEXT("a"), NULL));

    uint64_t number = 0;
    SHOW(ketama_client_add(client, TEXT("n"), TEXT("40"), 0, 0, NULL));
    SHOW(ketama_client_incr(client, TEXT("n"), 2, &number, NULL));
    SHOW(number);
    SHOW(ketama_client_decr(client, TEXT("n"), 50, &number, NULL));
    SHOW(number);

    char address[KETAMA_ADDRESS_SIZE] = "";
    SHOW(ketama_client_locate(client, TEXT("a"), address, 1, NULL));
    SHOW(ketama_client_locate(client, TEXT("a"), address, sizeof address, NULL));
    SHOW_TEXT(address);
}

static void show_results(const ketama_status *results)
{
    for (size_t i = 0; i < MANY; i++)
        SHOW(results[i]);
}

static void use_many_keys(void)
{
    const char *keys[MANY] = {"b", "cc", "bad key", "ddd"};
    size_t lengths[MANY];
    ketama_write writes[MANY];
    ketama_item items[MANY];
    ketama_status results[MANY];
    for (uint32_t i = 0; i < MANY; i++) {
        lengths[i] = strlen(keys[i]);
        writes[i] = (ketama_write){keys[i], lengths[i], "value", i + 1, 3600, i, {0}};
    }
    SHOW(ketama_client_set_many(client, writes, MANY, results, NULL));
    show_results(results);
    SHOW(ketama_client_delete_many(client, keys, lengths, 1, results, NULL));
    show_results(results);
    SHOW(ketama_client_get_many(client, keys, lengths, MANY, items, results, NULL));
    show_results(results);
    for (size_t i = 0; i < MANY; i++)
        show_item(&items[i]);
}

/* How many commands a call takes is no promise, so most counts are only shown to be in use. */
static void show_stats(void)
{
    ketama_stats *stats = NULL;
    INSIST(ketama_client_stats(client, &stats, NULL) == KETAMA_OK);
    printf("fingerprint %016" PRIx64 "\n", stats->fingerprint);
    SHOW(stats->reloads);
    SHOW(stats->failed_reloads);
    SHOW(stats->fallback_hits + stats->keys_moved);
    for (size_t i = 0; i < stats->server_count; i++) {
        const ketama_server_stats *server = &stats->servers[i];
        SHOW_TEXT(server->address);
        SHOW(server->down || server->distrusted);
        SHOW(server->errors + server->timeouts + server->hints + server->hint_overflows);
        SHOW(server->calls > 0);
        SHOW(server->hits > 0);
        SHOW(server->connections > 0);
        SHOW(server->latency_sum_ns > 0);
    }
    if (stats->hot_key_count > 0) {
        SHOW_TEXT(stats->hot_keys[0].key);
        SHOW(stats->hot_keys[0].share > 0.5);
    }
    ketama_stats_free(stats);
}

static void on_reload(void *context, ketama_status status, const ketama_change *change,
                      const ketama_diag *diag)
{
    SHOW_TEXT(context);
    SHOW(status);
    SHOW(change != NULL && change->changed);
    SHOW(diag != NULL ? diag->line : 0);
}

int main(int argc, char **argv)
{
    char context[] = "the context";
    ketama_client_options options = {sizeof options, on_reload, context, "zone"};
    SHOW(ketama_client_open(&client, "missing.conf", NULL, NULL));
    INSIST(argc == 2 && ketama_client_open(&client, argv[1], &options, NULL) == KETAMA_OK);
    use_one_key();
    use_many_keys();
    for (int i = 0; i < HOT_READS; i++) {
        ketama_item item;
        INSIST(ketama_client_get(client, TEXT("cc"), &item, NULL) == KETAMA_OK);
        ketama_item_clear(&item);
    }

    append_line(argv[1], "#: dialect = twemproxy");
    SHOW(ketama_client_reload(client, NULL, NULL));
    append_line(argv[1], "#: no-such-directive = 1");
    SHOW(ketama_client_reload(client, NULL, NULL));
    show_stats();
    ketama_client_close(client);
    return 0;
}
