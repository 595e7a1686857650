/* Every hash and distribution of twemproxy, on random pools and keys: what is stored through the
 * real nutcracker is found through the imported file. HASH_SEED gives other pools. */
#include "examples.h"

#include "base/buffer.h"
#include "hash/hash.h"
#include "support/files.h"
#include "support/pools.h"
#include "support/talk.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum { SERVERS = 4, KEYS = 250 }; /* one of each length */

static const char *random_key(size_t length, uint64_t *seed)
{
    /* Where char is unsigned, nutcracker hashes the upper bytes in a way that no dialect has. */
    uint32_t highest = CHAR_MIN < 0 ? UCHAR_MAX : '~';
    char *key = test_keep(calloc(length + 1, 1));
    for (size_t at = 0; at < length; at++) {
        uint32_t byte = test_between(seed, '!', highest);
        key[at] = (char)(byte == 0x7f ? '~' : byte);
    }
    return key;
}

static void write_pool(kt_buffer *yaml, const test_fleet *fleet, uint64_t *seed)
{
    kt_buffer_printf(yaml, "  servers:\n");
    for (uint32_t i = 0, lines = test_between(seed, SERVERS, 4 * SERVERS); i < lines; i++) {
        kt_buffer_printf(yaml, "   - %s:%u", fleet->servers[i % SERVERS]->address,
                         test_between(seed, 1, 9));
        if (i >= SERVERS || test_between(seed, 0, 1) == 0)
            kt_buffer_printf(yaml, " s%u-%u", test_between(seed, 0, 200), i);
        kt_buffer_printf(yaml, "\n");
    }
}

typedef struct trial {
    const char *name; /* of the pool, and the value of each of its keys */
    test_server *proxy;
} trial;

static void assert_found(const trial *pool, uint64_t *seed)
{
    const char *keys[KEYS];
    kt_buffer requests = {0};
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = random_key(i + 1, seed);
        kt_buffer_printf(&requests, "set %s 0 0 %zu\r\n%s\r\n", keys[i], strlen(pool->name),
                         pool->name);
    }
    int connection = test_dial(pool->proxy);
    test_send(connection, test_keep(requests.data));
    test_receive(connection, KEYS * strlen("STORED\r\n"));
    close(connection);
    ketama_client *client = open_imported(test_format("proxy.yml --pool %s", pool->name));
    for (size_t i = 0; i < KEYS; i++)
        require(strcmp(test_get(client, keys[i]), pool->name) == 0,
                "%s: the key of %zu bytes is not found", pool->name, i + 1);
}

static const char *const distributions[] = {"ketama", "modula"};

TEST_EACH(every_hash_of_nutcracker_is_imported, KT_COUNT(distributions))
{
    const char *wanted = getenv("HASH_SEED");
    uint64_t seed = wanted != NULL ? strtoull(wanted, NULL, 10) : 1;
    test_fleet fleet = test_start_fleet(SERVERS);
    trial pools[KT_HASH_COUNT] = {0};
    size_t count = 0;
    kt_buffer yaml = {0};
    for (const kt_hash *hash = kt_hashes; hash < kt_hashes + KT_HASH_COUNT; hash++) {
        if (!hash->in_twemproxy)
            continue;
        pools[count] = (trial){hash->name, test_reserve_server()};
        kt_buffer_printf(&yaml, "%s:\n  listen: %s\n  hash: %s\n  distribution: %s\n", hash->name,
                         pools[count++].proxy->address, hash->name, distributions[row]);
        write_pool(&yaml, &fleet, &seed);
    }
    ck_assert_uint_eq(count, 12);
    test_write("proxy.yml", test_keep(yaml.data));

    /* It starts to listen in the order of the file, so the last pool is the one to wait for. */
    test_launch_nutcracker(pools[count - 1].proxy);
    for (size_t i = 0; i < count; i++)
        assert_found(&pools[i], &seed);
}
