/* Finding the files of a bundle, by following the directives that name them. */
#include "base/diag.h"
#include "cli/output.h"
#include "fleet/bundle.h"
#include "fleet/folder.h"

#include <stdlib.h>

/* The name of what the file `from` calls `path`, for the caller to free. NULL if it is outside the
 * folder. A ".." may only come first, since a host has no folder that holds none of the files. */
static char *name_of(const char *from, const char *path)
{
    size_t kept = (size_t)(kt_base_name(from) - from);
    for (kt_span part, rest; kt_span_split(kt_span_of(path), '/', &part, &rest);
         path = rest.start) {
        if (kt_span_is(part, "..") && kept > 0) {
            for (kept--; kept > 0 && from[kept - 1] != '/';)
                kept--;
        } else if (!kt_span_is(part, ".")) {
            break;
        }
    }
    kt_buffer name = {0};
    kt_buffer_printf(&name, "%.*s%s", (int)kept, from, path);
    if (!cli_is_inner_name(cli_need(name.data)))
        kt_buffer_clear(&name);
    return name.data;
}

/* One file, as the route table would reach it. The other side of a handoff has none of its own. */
typedef struct visit {
    size_t file;
    bool is_other_side;
} visit;

/* Follows the directives, and opens no file until it is known to be in the folder. */
typedef struct walk {
    const char *path;         /* of the main file */
    const cli_bundle *source; /* NULL to read from the disk */
    cli_bundle *reached;
    visit visits[2 * KT_POOL_LIMIT];
    size_t visit_count;
    cli_bundle secrets; /* names alone */
    ketama_diag *diag;
} walk;

static ketama_status fetch(walk *job, const char *name)
{
    if (job->source != NULL) {
        const cli_bundle_file *file = cli_bundle_find(job->source, name);
        if (file == NULL)
            return kt_fail(job->diag, KETAMA_BAD_CONFIG, "it lacks the file \"%.200s\"", name);
        cli_bundle_add(job->reached, name, kt_buffer_span(&file->bytes));
        return KETAMA_OK;
    }
    char *path = cli_bundle_path(job->path, name);
    kt_buffer bytes = {0};
    ketama_status status = kt_file_read_regular(path, &bytes, &(kt_stamp){0}, job->diag);
    if (status == KETAMA_OK)
        cli_bundle_add(job->reached, name, kt_buffer_span(&bytes));
    kt_buffer_clear(&bytes);
    free(path);
    return status;
}

static ketama_status visit_later(walk *job, const char *name, bool is_other_side)
{
    const cli_bundle_file *known = cli_bundle_find(job->reached, name);
    visit next = {known != NULL ? (size_t)(known - job->reached->files) : job->reached->count,
                  is_other_side};
    for (size_t i = 0; i < job->visit_count; i++) {
        if (job->visits[i].file == next.file && job->visits[i].is_other_side == is_other_side)
            return KETAMA_OK;
    }
    if (job->visit_count == KT_COUNT(job->visits))
        return kt_fail(job->diag, KETAMA_BAD_CONFIG,
                       "the files name more than the limit of 1,024 routes; use fewer routes");
    job->visits[job->visit_count++] = next;
    return known != NULL ? KETAMA_OK : fetch(job, name);
}

static void note_secret(walk *job, const char *from, const kt_setting *setting)
{
    char *name = cli_names_a_secret(setting->id) ? name_of(from, setting->text) : NULL;
    if (name != NULL)
        cli_bundle_add(&job->secrets, name, kt_span_of(""));
    free(name);
}

static ketama_status follow(walk *job, visit at, const kt_config *config, const kt_setting *setting)
{
    const char *from = job->reached->files[at.file].name;
    bool is_handoff = setting->id == KT_HANDOFF_TO || setting->id == KT_HANDOFF_FROM;
    note_secret(job, from, setting);
    if (!kt_names_a_pool_file(setting->id) || (is_handoff && at.is_other_side))
        return KETAMA_OK;
    const char *path = kt_file_named_by(config, setting);
    char *name = name_of(from, path);
    if (name == NULL)
        return kt_fail_line(job->diag, config->path, setting->line,
                            "\"%.150s\" is hidden or outside the pool file's folder, so agents "
                            "would not write it; put it in that folder, and name it by a relative "
                            "path with no part that starts with a dot",
                            path);
    ketama_status status = visit_later(job, name, at.is_other_side || is_handoff);
    free(name);
    return status;
}

static ketama_status expand(walk *job, visit at)
{
    const cli_bundle_file *file = &job->reached->files[at.file];
    char *path = cli_bundle_path(job->path, file->name);
    kt_config config;
    ketama_status status = kt_config_parse(&config, kt_buffer_span(&file->bytes), path, job->diag);
    for (size_t i = 0; i < config.setting_count && status == KETAMA_OK; i++)
        status = follow(job, at, &config, &config.settings[i]);
    kt_config_clear(&config);
    free(path);
    return status;
}

static ketama_status gather(cli_bundle *reached, const cli_bundle *source, const char *path,
                            ketama_diag *diag)
{
    *reached = (cli_bundle){0};
    walk job = {.path = path, .source = source, .reached = reached, .diag = diag};
    ketama_status status = visit_later(&job, "", false);
    for (size_t i = 0; i < job.visit_count && status == KETAMA_OK; i++)
        status = expand(&job, job.visits[i]);
    for (size_t i = 0; i < job.secrets.count && status == KETAMA_OK; i++) {
        if (cli_bundle_find(reached, job.secrets.files[i].name) != NULL)
            status =
                kt_fail(diag, KETAMA_BAD_CONFIG,
                        "%.200s is named as a pool file and also as a TLS or SASL file, and those "
                        "are never published; fix the directive that names it by mistake",
                        job.secrets.files[i].name);
    }
    cli_bundle_clear(&job.secrets);
    return status;
}

ketama_status cli_bundle_check_names(const cli_bundle *bundle, ketama_diag *diag)
{
    cli_bundle reached;
    ketama_status status = gather(&reached, bundle, "the pool file", diag);
    if (status == KETAMA_OK && (reached.count != bundle->count || bundle->files[0].name[0] != '\0'))
        status = kt_fail(diag, KETAMA_BAD_CONFIG, "it has a file that the pool file does not name");
    cli_bundle_clear(&reached);
    return status;
}

/* The files are read before the load and after it, so that what was judged is what we have. */
ketama_status cli_bundle_load(cli_bundle *bundle, kt_route_table *routes, const char *path,
                              ketama_diag *diag)
{
    ketama_status gathered = gather(bundle, NULL, path, diag);
    /* Of a fault that both find, the route table tells better. */
    ketama_status status = KETAMA_OK;
    *routes = (kt_route_table){0};
    if (bundle->count > 0)
        status = kt_route_table_load(routes, path, NULL, diag);
    if (status != KETAMA_OK || gathered != KETAMA_OK)
        return status != KETAMA_OK ? status : gathered;
    bundle->fingerprint = routes->fingerprint;
    cli_bundle again;
    if (gather(&again, NULL, path, NULL) != KETAMA_OK || !cli_bundle_equal(bundle, &again))
        status = kt_fail(diag, KETAMA_IO_ERROR,
                         "%s changed while it was being read; run the command again", path);
    cli_bundle_clear(&again);
    return status;
}

ketama_status cli_bundle_read(cli_bundle *bundle, const char *path, ketama_diag *diag)
{
    kt_route_table routes;
    ketama_status status = cli_bundle_load(bundle, &routes, path, diag);
    kt_route_table_clear(&routes);
    return status;
}
