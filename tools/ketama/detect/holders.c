#include "detect/holders.h"

#include "cli/output.h"

#include <stdlib.h>

cli_holders cli_holders_of(const cli_key_sample *sample)
{
    return (cli_holders){sample, cli_need(calloc(sample->count + 1, sizeof(cli_key_holders)))};
}

void cli_holders_clear(cli_holders *holders)
{
    for (size_t i = 0; i < holders->sample->count; i++)
        free(holders->of_key[i].servers);
    free(holders->of_key);
    *holders = (cli_holders){0};
}

void cli_holders_add(cli_holders *holders, kt_span name, uint32_t server)
{
    const cli_key_sample *sample = holders->sample;
    kt_span namespace = sample->config->settings.key_namespace;
    if (!kt_span_has_prefix(name, namespace))
        return;
    kt_span text = kt_span_skip(name, namespace.length);
    for (size_t i = cli_key_sample_seek(sample, text);
         i < sample->count && kt_span_equal(sample->keys[i].text, text); i++) {
        cli_key_holders *found = &holders->of_key[i];
        found->servers = cli_need(kt_array_grow(found->servers, found->count, sizeof server));
        found->servers[found->count++] = server;
    }
}

static bool holds(const cli_key_holders *found, uint32_t server)
{
    for (size_t i = 0; i < found->count; i++) {
        if (found->servers[i] == server)
            return true;
    }
    return false;
}

bool cli_is_stranded(const cli_holders *holders, size_t key, uint32_t first_owner)
{
    const cli_key_holders *found = &holders->of_key[key];
    return holds(found, holders->sample->keys[key].server) && !holds(found, first_owner);
}
