/* Any bytes give either a pool that works or a refusal that explains itself. */
#include "pool/pool.h"
#include "placement/layout_rules.h"

#include <stdlib.h>

/* A larger ring takes long to build, and takes no other path. */
enum { POINTS_WORTH_BUILDING = 4000 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void expect(bool holds)
{
    if (!holds)
        abort();
}

static bool is_slow_to_build(kt_span text)
{
    kt_config config;
    kt_layout layout = {0};
    const kt_algorithm *algorithm = NULL;
    uint64_t points = 0;
    if (kt_config_parse(&config, text, NULL, NULL) == KETAMA_OK &&
        kt_algorithm_choose(&algorithm, &config, NULL) == KETAMA_OK &&
        kt_layout_init(&layout, &config, algorithm, NULL) == KETAMA_OK) {
        points = (uint64_t)kt_config_number(&config, KT_TABLE_SIZE, 0);
        for (uint32_t i = 0; algorithm == kt_algorithms[0] && i < layout.count; i++)
            points += kt_layout_points(&layout, i);
    }
    kt_layout_clear(&layout);
    kt_config_clear(&config);
    return points > POINTS_WORTH_BUILDING && points <= 16000000;
}

static void check_refusal(ketama_status status, const ketama_diag *diag, size_t size)
{
    expect(status == KETAMA_BAD_CONFIG && diag->message[0] != '\0' && diag->line <= size);
    for (const char *c = diag->message; *c != '\0'; c++)
        expect((uint8_t)*c >= ' ');
}

static void check_pool(const ketama_pool *pool, kt_span key)
{
    uint32_t owner = ketama_pool_locate(pool, key.start, key.length);
    expect(owner < ketama_pool_count(pool) && ketama_pool_weight(pool, owner) > 0);

    kt_address address;
    char formatted[KT_ADDRESS_SIZE];
    const char *printed = ketama_pool_address(pool, owner);
    expect(kt_address_parse(&address, kt_span_of(printed), NULL, 0, NULL) == KETAMA_OK);
    kt_address_format(&address, formatted);
    expect(strcmp(formatted, printed) == 0);

    ketama_change change;
    expect(ketama_pool_diff(pool, pool, &change, NULL) == KETAMA_OK);
    expect(!change.changed && change.moved == 0 && change.ideal == 0);
}

/* The public calls refuse a file with cells, which a route table builds in this way. */
static void check_any_cells(kt_span text)
{
    ketama_pool *pool = NULL;
    if (kt_pool_build(&pool, text, NULL, NULL) != KETAMA_OK)
        return;
    uint32_t cell = ketama_pool_locate(pool, text.start, text.length);
    expect(cell < pool->config.cell_count && pool->config.cells[cell].weight > 0);
    expect(pool->config.cells[cell].file[0] != '\0' && pool->config.cells[cell].name[0] != '\0');
    ketama_pool_release(pool);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    kt_span text = {(const char *)data, size};
    if (is_slow_to_build(text))
        return 0;
    ketama_pool *pool = NULL;
    ketama_diag diag = {0};
    ketama_status status = ketama_pool_parse(&pool, text.start, text.length, &diag);
    expect((pool != NULL) == (status == KETAMA_OK));
    if (pool != NULL) {
        check_pool(pool, text);
    } else {
        check_refusal(status, &diag, size);
        check_any_cells(text);
    }
    ketama_pool_release(pool);
    return 0;
}
