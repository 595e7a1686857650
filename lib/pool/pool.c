#include "pool/pool.h"

#include "base/diag.h"
#include "config/file.h"
#include "hash/md5.h"
#include "placement/continuum.h"
#include "placement/layout_rules.h"

#include <stdlib.h>

enum { TRIMMED_BATCH = 128, PREFIX_SEED = 1 };

static uint64_t hash_text(const char *text, uint64_t seed)
{
    return kt_xxh3(text, strlen(text), seed);
}

/* Sums, so that the order of the lines counts only where it decides who owns a key. */
static ketama_status take_fingerprint(ketama_pool *pool, ketama_diag *diag)
{
    uint64_t *marks = calloc(pool->layout.count, sizeof *marks);
    if (marks == NULL)
        return kt_fail_memory(diag);
    uint64_t sum = hash_text(pool->layout.tag, 0);
    for (size_t i = 0; i < pool->layout.unhashed.count; i++) {
        kt_span prefix = pool->layout.unhashed.spans[i];
        sum += kt_xxh3(prefix.start, prefix.length, PREFIX_SEED);
    }
    for (uint32_t i = 0; i < pool->config.server_count; i++) {
        const kt_server *server = &pool->config.servers[i];
        marks[i] = hash_text(server->zone, hash_text(server->address, 0));
        sum += marks[i];
    }
    pool->fingerprint =
        hash_text(pool->algorithm->name, sum + pool->algorithm->digest(pool->state, marks));
    free(marks);
    return KETAMA_OK;
}

static ketama_status find_spread(ketama_pool *pool, ketama_diag *diag)
{
    kt_circle circle = {0};
    if (pool->algorithm->circle != NULL)
        circle = pool->algorithm->circle(pool->state);
    return kt_spread_init(&pool->spread, &pool->layout, circle) ? KETAMA_OK : kt_fail_memory(diag);
}

typedef ketama_status config_parser(kt_config *config, kt_span bytes, const char *path,
                                    ketama_diag *diag);

static ketama_status build(ketama_pool **out, config_parser *parse, kt_span bytes, const char *path,
                           ketama_diag *diag)
{
    *out = NULL;
    ketama_pool *pool = calloc(1, sizeof *pool);
    if (pool == NULL)
        return kt_fail_memory(diag);
    atomic_init(&pool->references, 1);

    ketama_status status = kt_md5_check_kernel(diag);
    if (status == KETAMA_OK)
        status = parse(&pool->config, bytes, path, diag);
    if (status == KETAMA_OK)
        status = kt_algorithm_choose(&pool->algorithm, &pool->config, diag);
    if (status == KETAMA_OK)
        status = kt_layout_init(&pool->layout, &pool->config, pool->algorithm, diag);
    if (status == KETAMA_OK)
        status = pool->algorithm->build(&pool->state, &pool->layout, diag);
    if (status == KETAMA_OK && pool->config.cell_count == 0)
        status = find_spread(pool, diag);
    if (status == KETAMA_OK)
        status = take_fingerprint(pool, diag);
    if (status == KETAMA_OK)
        *out = pool;
    else
        ketama_pool_release(pool);
    return status;
}

ketama_status kt_pool_build(ketama_pool **out, kt_span bytes, const char *path, ketama_diag *diag)
{
    return build(out, kt_config_parse, bytes, path, diag);
}

ketama_status kt_pool_build_labels(ketama_pool **out, kt_span bytes, const char *path,
                                   ketama_diag *diag)
{
    return build(out, kt_config_parse_labels, bytes, path, diag);
}

ketama_status kt_check_pool_path(const char *path, ketama_diag *diag)
{
    if (path == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the pool file's path is NULL");
    return KETAMA_OK;
}

ketama_status kt_check_pool_text(kt_span text, ketama_diag *diag)
{
    if (text.start == NULL && text.length > 0)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the text is NULL, but its length is not 0");
    return KETAMA_OK;
}

/* For the public call `user`, which cannot hand out a pool of cells. */
static ketama_status build_without_cells(ketama_pool **out, kt_span bytes, const char *path,
                                         const char *user, ketama_diag *diag)
{
    ketama_pool *pool = NULL;
    ketama_status status = kt_pool_build(&pool, bytes, path, diag);
    if (status == KETAMA_OK)
        status = kt_pool_refuse_cells(pool, user, diag);
    if (status == KETAMA_OK)
        *out = pool;
    else
        ketama_pool_release(pool);
    return status;
}

ketama_status ketama_pool_parse(ketama_pool **out, const char *text, size_t length,
                                ketama_diag *diag)
{
    *out = NULL;
    kt_span bytes = {length > 0 ? text : "", length};
    ketama_status status = kt_check_pool_text(bytes, diag);
    return status == KETAMA_OK ? build_without_cells(out, bytes, NULL, "ketama_pool_parse()", diag)
                               : status;
}

ketama_status ketama_pool_load(ketama_pool **out, const char *path, ketama_diag *diag)
{
    *out = NULL;
    kt_buffer contents = {0};
    ketama_status status = kt_check_pool_path(path, diag);
    if (status == KETAMA_OK)
        status = kt_file_read(path, &contents, NULL, diag);
    if (status == KETAMA_OK)
        status =
            build_without_cells(out, kt_buffer_span(&contents), path, "ketama_pool_load()", diag);
    kt_buffer_clear(&contents);
    return status;
}

ketama_pool *ketama_pool_retain(ketama_pool *pool)
{
    atomic_fetch_add_explicit(&pool->references, 1, memory_order_relaxed);
    return pool;
}

void ketama_pool_release(ketama_pool *pool)
{
    if (pool == NULL || atomic_fetch_sub(&pool->references, 1) != 1)
        return;
    if (pool->state != NULL)
        pool->algorithm->destroy(pool->state);
    kt_spread_clear(&pool->spread);
    kt_layout_clear(&pool->layout);
    kt_config_clear(&pool->config);
    free(pool);
}

uint32_t ketama_pool_locate(const ketama_pool *pool, const char *key, size_t length)
{
    kt_span hashed = {key, length};
    if (pool->layout.trims_keys)
        hashed = kt_layout_trim(&pool->layout, hashed);
    return pool->algorithm->locate(pool->state, hashed.start, hashed.length);
}

static void locate_trimmed(const ketama_pool *pool, const char *const *keys, const size_t *lengths,
                           size_t count, uint32_t *servers)
{
    const char *parts[TRIMMED_BATCH];
    size_t part_lengths[TRIMMED_BATCH];
    for (size_t done = 0; done < count; done += TRIMMED_BATCH) {
        size_t batch = KT_MIN(count - done, TRIMMED_BATCH);
        for (size_t i = 0; i < batch; i++) {
            kt_span part =
                kt_layout_trim(&pool->layout, (kt_span){keys[done + i], lengths[done + i]});
            parts[i] = part.start;
            part_lengths[i] = part.length;
        }
        pool->algorithm->locate_many(pool->state, parts, part_lengths, batch, servers + done);
    }
}

void ketama_pool_locate_many(const ketama_pool *pool, const char *const *keys,
                             const size_t *lengths, size_t count, uint32_t *servers)
{
    if (pool->algorithm->locate_many == NULL) {
        for (size_t i = 0; i < count; i++)
            servers[i] = ketama_pool_locate(pool, keys[i], lengths[i]);
    } else if (pool->layout.trims_keys) {
        locate_trimmed(pool, keys, lengths, count, servers);
    } else {
        pool->algorithm->locate_many(pool->state, keys, lengths, count, servers);
    }
}

uint32_t ketama_pool_count(const ketama_pool *pool)
{
    return pool->config.server_count;
}

uint32_t ketama_pool_first_listed(const ketama_pool *pool, uint32_t server)
{
    return server < pool->config.server_count ? pool->config.servers[server].first : server;
}

static const kt_server *server_at(const ketama_pool *pool, uint32_t server)
{
    static const kt_server none;
    return server < pool->config.server_count ? &pool->config.servers[server] : &none;
}

const char *ketama_pool_address(const ketama_pool *pool, uint32_t server)
{
    return server_at(pool, server)->address;
}

const char *ketama_pool_host(const ketama_pool *pool, uint32_t server)
{
    return server_at(pool, server)->host;
}

uint16_t ketama_pool_port(const ketama_pool *pool, uint32_t server)
{
    return server_at(pool, server)->port;
}

const char *ketama_pool_name(const ketama_pool *pool, uint32_t server)
{
    const kt_server *listed = server_at(pool, server);
    return listed->name != NULL ? listed->name : listed->address;
}

const char *ketama_pool_zone(const ketama_pool *pool, uint32_t server)
{
    return server_at(pool, server)->zone;
}

double ketama_pool_weight(const ketama_pool *pool, uint32_t server)
{
    return server < pool->layout.count ? pool->layout.members[server].weight : 0;
}

double kt_pool_address_weight(const ketama_pool *pool, uint32_t server)
{
    const kt_server *servers = pool->config.servers;
    uint32_t first = servers[server].first;
    double weight = pool->layout.members[first].weight;
    for (uint32_t name = servers[first].next; name != 0; name = servers[name].next)
        weight += pool->layout.members[name].weight;
    return weight;
}

bool kt_pool_address_table(kt_name_table *table, const ketama_pool *pool)
{
    if (!kt_name_table_init(table, pool->config.server_count, true))
        return false;
    for (uint32_t server = 0; server < pool->config.server_count; server++)
        kt_name_table_add(table, pool->config.servers[server].address, server);
    return true;
}

uint64_t ketama_pool_fingerprint(const ketama_pool *pool)
{
    return pool->fingerprint;
}

const kt_ring *kt_pool_ring(const ketama_pool *pool)
{
    return pool->algorithm == &kt_continuum_algorithm ? &((const kt_continuum *)pool->state)->ring
                                                      : NULL;
}

static ketama_status refuse_setting(const ketama_pool *pool, const kt_setting *setting,
                                    const char *user, ketama_diag *diag)
{
    if (setting == NULL)
        return KETAMA_OK;
    return kt_fail_line(
        diag, pool->config.path, setting->line,
        "%s does not support the %s directive; use ketama_client_open() from <ketama/client.h>",
        user, kt_directive_of(setting->id)->name);
}

ketama_status kt_pool_refuse_routing(const ketama_pool *pool, const char *user, ketama_diag *diag)
{
    return refuse_setting(pool, kt_config_find_scope(&pool->config, KT_SCOPE_ROUTING), user, diag);
}

ketama_status kt_pool_refuse_cells(const ketama_pool *pool, const char *user, ketama_diag *diag)
{
    return refuse_setting(pool, kt_config_find(&pool->config, KT_CELL), user, diag);
}
