#include "fleet.h"

#include "base/buffer.h"

const char *fleet_text(fleet plan)
{
    kt_buffer text = {0};
    if (plan.algorithm != NULL)
        kt_buffer_printf(&text, "#: algorithm = %s\n", plan.algorithm);
    kt_buffer_printf(&text, "%s", plan.directives != NULL ? plan.directives : "");
    for (uint32_t line = 0; line < plan.servers; line++) {
        uint32_t i = plan.reversed ? plan.servers - 1 - line : line;
        if (i + 1 == plan.absent_port)
            continue;
        kt_buffer_printf(&text, "127.0.0.1:%u", i + 1);
        if (plan.weights > 0)
            kt_buffer_printf(&text, " %u", 1 + i % plan.weights);
        if (i < plan.lone_zones)
            kt_buffer_printf(&text, " zone=lone-%u", i);
        else if (plan.zones > 0)
            kt_buffer_printf(&text, " zone=z%u", i % plan.zones);
        kt_buffer_printf(&text, "\n");
    }
    return test_keep(text.data);
}

ketama_pool *fleet_pool(fleet plan)
{
    return test_pool(fleet_text(plan));
}

size_t fleet_preference(const ketama_pool *pool, size_t key_number, uint32_t *ports, size_t count)
{
    test_key key = test_key_at(key_number);
    size_t written = ketama_pool_preference(pool, key.text, key.length, ports, count);
    for (size_t i = 0; i < written; i++)
        ports[i] = ketama_pool_port(pool, ports[i]);
    return written;
}
