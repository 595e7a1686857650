#include "poolfile/inputs.h"

#include "cli/output.h"
#include "poolfile/save.h"

#include <stdlib.h>

/* A route table would not do: export works even when the files that the pool names do not load. */
typedef struct search {
    const char *output;
    kt_stamp wanted;
    char **paths; /* the pool files found so far, each once */
    kt_stamp *stamps;
    size_t count;
} search;

static bool is_same_file(kt_stamp a, kt_stamp b)
{
    return a.device == b.device && a.inode == b.inode;
}

/* A file with a fault leaves in `config` what came before the fault. Clear it either way. */
static bool read_config(kt_config *config, const char *path)
{
    kt_buffer bytes = {0};
    *config = (kt_config){0};
    bool valid = cli_read_regular_file(path, &bytes) &&
                 kt_config_parse(config, kt_buffer_span(&bytes), path, NULL) == KETAMA_OK;
    kt_buffer_clear(&bytes);
    return valid;
}

static void visit_later(search *job, const char *path, kt_stamp stamp)
{
    for (size_t i = 0; i < job->count; i++) {
        if (is_same_file(job->stamps[i], stamp))
            return;
    }
    job->paths = cli_need(kt_array_grow(job->paths, job->count, sizeof *job->paths));
    job->stamps = cli_need(kt_array_grow(job->stamps, job->count, sizeof *job->stamps));
    job->paths[job->count] = cli_need(strdup(path));
    job->stamps[job->count++] = stamp;
}

static bool names_output(search *job, const kt_config *config)
{
    for (size_t i = 0; i < config->setting_count; i++) {
        const kt_setting *setting = &config->settings[i];
        const kt_directive *directive = kt_directive_of(setting->id);
        const char *name = kt_file_named_by(config, setting);
        if (name == NULL)
            continue;
        char *path = cli_need(kt_path_beside(config->path, name));
        kt_stamp stamp = kt_stamp_of(path);
        if (kt_names_a_pool_file(setting->id))
            visit_later(job, path, stamp);
        free(path);
        if (is_same_file(stamp, job->wanted)) {
            cli_fail(CLI_BAD_INPUT,
                     "%s:%u: the directive %s names %s, so that file must not be overwritten; "
                     "write to another file",
                     config->path, setting->line, directive->name, job->output);
            return true;
        }
    }
    return false;
}

bool cli_pool_uses_file(const kt_config *pool_file, const char *output)
{
    search job = {.output = output, .wanted = kt_stamp_of(output)};
    if (is_same_file(job.wanted, (kt_stamp){0}))
        return false;
    bool found = names_output(&job, pool_file);
    for (size_t i = 0; i < job.count && !found; i++) {
        kt_config config;
        read_config(&config, job.paths[i]);
        found = names_output(&job, &config);
        kt_config_clear(&config);
    }
    for (size_t i = 0; i < job.count; i++)
        free(job.paths[i]);
    free(job.paths);
    free(job.stamps);
    return found;
}

/* Any lone word is a valid list of hosts, so it takes a directive, a port or a weight to tell. */
static bool is_pool_file(const char *path)
{
    kt_config config;
    bool valid = read_config(&config, path);
    bool telling = config.setting_count > 0;
    for (uint32_t i = 0; valid && i < config.server_count; i++)
        telling |= config.servers[i].has_port || config.servers[i].has_weight;
    kt_config_clear(&config);
    return telling;
}

bool cli_may_export_to(const char *path, const kt_config *pool_file)
{
    kt_stamp stamp = kt_stamp_of(path);
    if (is_same_file(stamp, (kt_stamp){0}))
        return true;
    bool itself = is_same_file(stamp, kt_stamp_of(pool_file->path));
    if (!itself && cli_pool_uses_file(pool_file, path))
        return false;
    if (!itself && !is_pool_file(path))
        return true;
    cli_fail(CLI_BAD_INPUT, "%s is %s, and must not be overwritten; give --output another file",
             path, itself ? "the pool file itself" : "a pool file");
    return false;
}
