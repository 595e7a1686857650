#include "study/key_log.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/key_input.h"
#include "cli/output.h"
#include "hash/hash.h"
#include "pool/pool.h"
#include "study/distinct.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* Any seed but that of an algorithm, whose choice of server the count of distinct keys must know
 * nothing of. */
#define COUNTING_SEED UINT64_C(0x636f756e74696e67)

typedef struct counter {
    const ketama_pool *pool;
    kt_span prefix;
    kt_buffer room; /* for the prefix and one key */
    cli_key_log *key_log;
    cli_distinct distinct;
    uint64_t unfit; /* lines that memcached would not take for a key */
} counter;

static void locate_batch(counter *counting, const cli_key_batch *batch, uint32_t *servers)
{
    kt_span prefix = counting->prefix;
    if (prefix.length == 0) {
        ketama_pool_locate_many(counting->pool, batch->keys, batch->lengths, batch->count, servers);
        return;
    }
    for (size_t i = 0; i < batch->count; i++) {
        size_t length = prefix.length + batch->lengths[i];
        char *key = cli_need(kt_buffer_reserve(&counting->room, length));
        memcpy(mempcpy(key, prefix.start, prefix.length), batch->keys[i], batch->lengths[i]);
        servers[i] = ketama_pool_locate(counting->pool, key, length);
    }
}

static bool count_batch(void *context, const cli_key_batch *batch)
{
    counter *counting = context;
    cli_key_log *key_log = counting->key_log;
    uint32_t servers[CLI_KEY_BATCH];
    locate_batch(counting, batch, servers);
    for (size_t i = 0; i < batch->count; i++) {
        kt_span key = {batch->keys[i], batch->lengths[i]};
        uint64_t hash = kt_xxh3(key.start, key.length, COUNTING_SEED);
        uint32_t server = ketama_pool_first_listed(counting->pool, servers[i]);
        key_log->requests[server]++;
        cli_distinct_add(&counting->distinct, hash, server);
        cli_hottest_add(&key_log->hottest, key, hash, server);
        counting->unfit += key.length > CLI_HOT_TEXT_LIMIT ||
                           memchr(key.start, ' ', key.length) != NULL ||
                           memchr(key.start, '\t', key.length) != NULL;
    }
    key_log->request_count += batch->count;
    return true;
}

static cli_exit count_keys(cli_key_log *key_log, const ketama_pool *pool, kt_span prefix,
                           int descriptor)
{
    counter counting = {
        .pool = pool, .prefix = prefix, .key_log = key_log, .distinct = cli_distinct_new()};
    cli_exit status = cli_read_keys(descriptor, count_batch, &counting);
    cli_distinct_count(&counting.distinct, key_log->keys);
    for (uint32_t server = 0; server < pool->layout.count; server++) {
        /* An estimate can overshoot what is possible. */
        key_log->keys[server] = KT_MIN(key_log->keys[server], key_log->requests[server]);
        key_log->key_count += key_log->keys[server];
    }
    key_log->keys_sampled = counting.distinct.halvings > 0;
    key_log->hot_count = cli_hottest_rank(&key_log->hottest);
    cli_distinct_clear(&counting.distinct);
    kt_buffer_clear(&counting.room);
    if (status == CLI_DONE && counting.unfit > 0)
        cli_warn(
            "memcached would refuse %llu of these keys, which contain white space or are over 250 "
            "bytes. Each whole line counts as a key, so remove any other columns from the log",
            (unsigned long long)counting.unfit);
    return status;
}

cli_exit cli_key_log_read(cli_key_log *key_log, const ketama_pool *pool, kt_span prefix,
                          const char *path)
{
    *key_log = (cli_key_log){.requests = cli_need(calloc(pool->layout.count, sizeof(uint64_t))),
                             .keys = cli_need(calloc(pool->layout.count, sizeof(uint64_t))),
                             .hottest = cli_hottest_new()};
    bool is_standard = strcmp(path, "-") == 0;
    int descriptor = is_standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return cli_fail(CLI_BAD_INPUT, "cannot open %s: %s", path, kt_errno_text(errno));
    cli_exit status = count_keys(key_log, pool, prefix, descriptor);
    if (!is_standard)
        close(descriptor);
    if (status == CLI_DONE && key_log->request_count == 0)
        return cli_fail(CLI_BAD_INPUT, "%s has no keys; give one key per line",
                        is_standard ? "standard input" : path);
    return status;
}

void cli_key_log_clear(cli_key_log *key_log)
{
    free(key_log->requests);
    free(key_log->keys);
    cli_hottest_clear(&key_log->hottest);
    *key_log = (cli_key_log){0};
}
