#include "poolfile/sample.h"

#include "cli/output.h"
#include "pool/diff.h"
#include "poolfile/routes.h"

#include <stdlib.h>

cli_replicas cli_sampled_replicas(const ketama_pool *pool, const kt_settings *settings,
                                  kt_span start, size_t number)
{
    char key[KT_KEY_LIMIT + KT_SAMPLE_START_LIMIT + 1 + KT_DECIMAL_SIZE];
    kt_span namespace = cli_hashed_namespace(settings);
    memcpy(key, namespace.start, namespace.length);
    size_t length = namespace.length + kt_put_sample_start(key + namespace.length, start);
    length += kt_put_decimal(key + length, kt_mix(number));
    cli_replicas replicas;
    replicas.count =
        ketama_pool_preference(pool, key, length, replicas.servers, (size_t)settings->replicas);
    return replicas;
}

static void add_run(void *shares, const kt_run *run)
{
    ((double *)shares)[run->from] += run->share;
}

double *cli_copy_shares(const ketama_pool *pool, const kt_settings *settings)
{
    double *shares = cli_need(calloc(ketama_pool_count(pool), sizeof *shares));
    if (settings->replicas == 1) {
        kt_pool_overlay(pool, pool, add_run, shares);
        return shares;
    }
    for (size_t number = 0; number < CLI_SAMPLED_KEYS; number++) {
        cli_replicas replicas = cli_sampled_replicas(pool, settings, kt_span_of(""), number);
        for (size_t i = 0; i < replicas.count; i++)
            shares[replicas.servers[i]] += 1.0 / CLI_SAMPLED_KEYS / (double)replicas.count;
    }
    return shares;
}
