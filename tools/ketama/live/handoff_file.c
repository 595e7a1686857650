#include "live/handoff_file.h"

#include "cli/output.h"
#include "connection/credentials.h"
#include "poolfile/load.h"
#include "poolfile/pool_text.h"
#include "poolfile/review.h"
#include "poolfile/save.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

cli_step cli_step_of(const kt_route_table *routes)
{
    const kt_pool_config *config = routes->pools[0];
    return config->handoff == NULL ? CLI_STEADY : config->moves_keys ? CLI_STEP_2 : CLI_STEP_1;
}

static ketama_status check_credentials(const kt_route_table *routes, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    kt_sources sources = {0};
    for (size_t i = 0; i < routes->count && status == KETAMA_OK; i++) {
        kt_credentials credentials = {0};
        status = kt_credentials_load(&credentials, &routes->pools[i]->settings, &sources, diag);
        kt_credentials_clear(&credentials);
    }
    kt_sources_clear(&sources);
    return status;
}

static bool would_load(kt_span bytes, const char *path, bool warns, uint64_t *fingerprint)
{
    ketama_pool *pool = NULL;
    kt_route_table routes = {0};
    ketama_diag diag;
    ketama_status status = kt_pool_build(&pool, bytes, path, &diag);
    if (status == KETAMA_OK)
        status = kt_route_table_of(&routes, pool, &diag);
    if (status == KETAMA_OK)
        status = check_credentials(&routes, &diag);
    if (status != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "clients would refuse the result: %s", diag.message);
    else if (warns)
        cli_warn_of_files(&routes, bytes);
    *fingerprint = routes.fingerprint;
    kt_route_table_clear(&routes);
    ketama_pool_release(pool);
    return status == KETAMA_OK;
}

bool cli_may_write(kt_span bytes, const char *path)
{
    uint64_t fingerprint = 0;
    return would_load(bytes, path, true, &fingerprint);
}

/* The caller clears the result. */
static kt_buffer at_step(kt_span bytes, cli_step step, const char *side_name)
{
    cli_text text = cli_text_of(bytes);
    cli_text_remove_directive(&text, KT_HANDOFF_TO);
    cli_text_remove_directive(&text, KT_HANDOFF_FROM);
    if (step != CLI_STEADY)
        cli_text_add_directive(&text, step == CLI_STEP_1 ? KT_HANDOFF_TO : KT_HANDOFF_FROM,
                               side_name);
    kt_buffer result = cli_text_bytes(&text);
    cli_text_clear(&text);
    return result;
}

bool cli_read_side(kt_buffer *bytes, const kt_pool_config *config, const char *path)
{
    const char *source = config->pool->config.path;
    kt_buffer whole = {0};
    ketama_pool *pool = cli_read_pool(source, &whole);
    bool good = pool != NULL;
    if (good)
        *bytes = at_step(kt_buffer_span(&whole), CLI_STEADY, NULL);
    ketama_pool_release(pool);
    kt_buffer_clear(&whole);

    uint64_t there = 0;
    uint64_t here = 0;
    good = good && would_load(kt_buffer_span(bytes), source, false, &there);
    if (good && !(would_load(kt_buffer_span(bytes), path, false, &here) && here == there)) {
        cli_fail(CLI_BAD_INPUT, "the relative paths in %s mean other files beside %s", source,
                 path);
        return false;
    }
    return good;
}

static bool replace_with(const cli_locked_file *file, kt_buffer bytes)
{
    bool done = cli_may_write(kt_buffer_span(&bytes), file->name) &&
                cli_file_replace(file, kt_buffer_span(&bytes));
    kt_buffer_clear(&bytes);
    return done;
}

bool cli_write_step(const cli_locked_file *file, cli_step step, kt_span own, kt_span other,
                    char **side_file)
{
    if (step == CLI_STEADY)
        return replace_with(file, at_step(own, step, NULL));

    kt_buffer path = {0};
    kt_buffer_printf(&path, "%s" CLI_SIDE_FILE_INFIX "%08" PRIx32, file->name,
                     (uint32_t)kt_xxh3(other.start, other.length, 0));
    *side_file = cli_need(path.data);
    bool existed = access(path.data, F_OK) == 0;
    if (cli_save_file(path.data, other, true) != CLI_DONE)
        return false;
    const char *slash = strrchr(path.data, '/');
    /* Whoever may read the pool file must be able to read its side file, and nobody else need. */
    bool done = cli_file_share_access(file, path.data) &&
                replace_with(file, at_step(own, step, slash != NULL ? slash + 1 : path.data));
    if (!done && !existed)
        unlink(path.data);
    return done;
}
