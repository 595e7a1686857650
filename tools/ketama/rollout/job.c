#include "rollout/job.h"

#include "live/format.h"

#include <stdlib.h>

const cli_stage_facts cli_stages[CLI_NO_STAGE] = {
    [CLI_BEFORE] = {CLI_STEADY,
                    false,
                    0,
                    {"clients still use only the old pool", "clients still use only the new pool"}},
    [CLI_KEEPING] =
        {CLI_STEP_1,
         false,
         1,
         {"clients start deleting changed keys on the new pool as well. No key moves yet",
          "clients start deleting changed keys on the old pool as well. No key moves yet"}},
    [CLI_MOVING] = {CLI_STEP_2,
                    true,
                    2,
                    {"clients write to the new pool, and keys move there",
                     "clients write to the old pool, and keys move back"}},
    [CLI_AFTER] = {CLI_STEADY,
                   true,
                   3,
                   {"clients use only the new pool", "clients use only the old pool"}},
    [CLI_KEEPING_AWAY] = {CLI_STEP_1,
                          true,
                          1,
                          {"clients write to the new pool again, and keys stop moving",
                           "clients write to the old pool again, and keys stop moving"}},
    [CLI_MOVING_AWAY] = {CLI_STEP_2,
                         false,
                         2,
                         {"keys are still moving to the old pool",
                          "keys are still moving to the new pool"}},
};

kt_span cli_source_text(const cli_job *job)
{
    return cli_record_pool(&job->record, job->record.back ? CLI_NEW_POOL : CLI_OLD_POOL);
}

kt_span cli_target_text(const cli_job *job)
{
    return cli_record_pool(&job->record, job->record.back ? CLI_OLD_POOL : CLI_NEW_POOL);
}

kt_span cli_own_text(const cli_job *job, cli_stage stage)
{
    return cli_stages[stage].target_is_own ? cli_target_text(job) : cli_source_text(job);
}

kt_span cli_other_text(const cli_job *job, cli_stage stage)
{
    return cli_stages[stage].target_is_own ? cli_source_text(job) : cli_target_text(job);
}

kt_topology *cli_topology_of(const cli_job *job, kt_span text)
{
    kt_sources sources = {0};
    cli_need(kt_sources_hold_text(&sources, text) ? &sources : NULL);
    kt_topology *topology = NULL;
    ketama_diag diag;
    kt_topology_options options = {.sources = &sources, .prefer_meta = true};
    if (kt_topology_load(&topology, job->depot.path, options, &diag) != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    kt_sources_clear(&sources);
    return topology;
}

static bool renew(kt_topology **topology, const cli_job *job, kt_span text)
{
    kt_topology *loaded = cli_topology_of(job, text);
    if (loaded != NULL) {
        kt_topology_free(*topology);
        *topology = loaded;
    }
    return loaded != NULL;
}

cli_exit cli_job_load(cli_job *job)
{
    bool loaded = renew(&job->source, job, cli_source_text(job)) &&
                  renew(&job->target, job, cli_target_text(job)) &&
                  renew(&job->present, job, kt_buffer_span(&job->depot.text));
    return loaded ? CLI_DONE : CLI_BAD_INPUT;
}

cli_exit cli_job_save(cli_job *job)
{
    kt_buffer stored = cli_record_encode(&job->record);
    cli_exit status = job->depot.kind->save_record(&job->depot, kt_buffer_span(&stored));
    kt_buffer_clear(&stored);
    return status;
}

bool cli_has_server(const kt_topology *topology, const char *address)
{
    for (uint32_t i = 0; i < topology->server_count; i++) {
        if (kt_same_address(topology->servers[i]->server->address, address))
            return true;
    }
    return false;
}

void cli_job_say(const cli_job *job, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *line = cli_vformat(format, args);
    va_end(args);
    cli_put_text(job->out, kt_span_of(line));
    fputc('\n', job->out);
    fflush(job->out);
    free(line);
}

void cli_job_clear(cli_job *job)
{
    cli_depot *depot = &job->depot;
    if (depot->kind != NULL)
        depot->kind->close(depot);
    cli_etcd_close(depot->etcd);
    kt_buffer_clear(&depot->text);
    kt_buffer_clear(&depot->stored);
    free(depot->record_name);
    cli_record_clear(&job->record);
    kt_topology_free(job->source);
    kt_topology_free(job->target);
    kt_topology_free(job->present);
    kt_topology_free(job->wanted);
    kt_buffer_clear(&job->draft_text);
    kt_buffer_clear(&job->given_up);
    json_decref(job->holdups);
}
