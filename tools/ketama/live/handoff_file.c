#include "live/handoff_file.h"

#include "cli/output.h"
#include "connection/credentials.h"
#include "live/format.h"
#include "live/handoff_base.h"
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

/* Clear `routes` either way. */
static ketama_status build_routes(kt_route_table *routes, kt_span bytes, const char *path,
                                  ketama_diag *diag)
{
    *routes = (kt_route_table){0};
    ketama_pool *pool = NULL;
    ketama_status status = kt_pool_build(&pool, bytes, path, diag);
    if (status == KETAMA_OK)
        status = kt_route_table_of(routes, pool, diag);
    ketama_pool_release(pool);
    return status;
}

static bool would_load(kt_span bytes, const char *path, bool warns, uint64_t *fingerprint)
{
    kt_route_table routes;
    ketama_diag diag;
    ketama_status status = build_routes(&routes, bytes, path, &diag);
    if (status == KETAMA_OK)
        status = check_credentials(&routes, &diag);
    if (status != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "clients could not load the resulting pool file: %s", diag.message);
    else if (warns)
        cli_warn_of_files(&routes, bytes);
    *fingerprint = routes.fingerprint;
    kt_route_table_clear(&routes);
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

kt_buffer cli_without_handoff(kt_span bytes)
{
    return at_step(bytes, CLI_STEADY, NULL);
}

/* In UTF-16 a line end has zero bytes too. */
static kt_span without_last_line_end(kt_span text)
{
    while (text.length > 0 && strchr("\r\n", text.start[text.length - 1]) != NULL)
        text.length--;
    return text;
}

bool cli_is_same_text(kt_span a, kt_span b)
{
    return kt_span_equal(without_last_line_end(a), without_last_line_end(b));
}

bool cli_read_side(kt_buffer *bytes, const kt_pool_config *config, const char *path)
{
    const char *source = config->pool->config.path;
    kt_buffer whole = {0};
    ketama_pool *pool = cli_read_pool(source, &whole);
    bool good = pool != NULL;
    if (good)
        *bytes = cli_without_handoff(kt_buffer_span(&whole));
    ketama_pool_release(pool);
    kt_buffer_clear(&whole);

    uint64_t there = 0;
    uint64_t here = 0;
    good = good && would_load(kt_buffer_span(bytes), source, false, &there);
    if (good && !(would_load(kt_buffer_span(bytes), path, false, &here) && here == there)) {
        cli_fail(CLI_BAD_INPUT,
                 "the relative paths in %s would point to other files once it replaces %s. Put the "
                 "two files in one folder, or use absolute paths",
                 source, path);
        return false;
    }
    return good;
}

cli_step_files cli_step_files_of(const char *path, cli_step step, kt_span own, kt_span other)
{
    if (step == CLI_STEADY)
        return (cli_step_files){own, other, .text = cli_without_handoff(own)};
    char *side = cli_format("%s" CLI_SIDE_FILE_INFIX "%08" PRIx32, path,
                            (uint32_t)kt_xxh3(other.start, other.length, 0));
    return (cli_step_files){own, other, .text = at_step(own, step, kt_base_name(side)),
                            .side_path = side};
}

void cli_step_files_clear(cli_step_files *files)
{
    kt_buffer_clear(&files->text);
    free(files->side_path);
    *files = (cli_step_files){0};
}

static bool write_pool_file(const cli_locked_file *file, cli_step_files *files, bool warns)
{
    kt_span text = kt_buffer_span(&files->text);
    return would_load(text, file->name, warns, &files->fingerprint) && cli_file_replace(file, text);
}

bool cli_write_step(const cli_locked_file *file, cli_step_files *files, bool warns)
{
    const char *side = files->side_path;
    if (side == NULL)
        return write_pool_file(file, files, warns);
    bool existed = access(side, F_OK) == 0;
    if (cli_save_file(side, files->other, true) != CLI_DONE)
        return false;
    /* Whoever may read the pool file must be able to read its side file, and nobody else need. */
    bool done = cli_file_share_access(file, side) && write_pool_file(file, files, warns);
    if (done)
        cli_base_record(side, files->own, file);
    else if (!existed)
        unlink(side);
    return done;
}

/* The other side of a handoff ignores its own handoff, so the pool file can stand for a side file.
 * `own` goes by the folder's name, or that would look like a cycle. */
uint64_t cli_fingerprint_at(cli_step step, kt_span own, const char *path)
{
    kt_buffer text = at_step(own, step, kt_base_name(path));
    char *beside = cli_need(kt_path_beside(path, "."));
    kt_route_table routes;
    bool loads = build_routes(&routes, kt_buffer_span(&text), beside, NULL) == KETAMA_OK;
    uint64_t fingerprint = loads ? routes.fingerprint : 0;
    kt_route_table_clear(&routes);
    free(beside);
    kt_buffer_clear(&text);
    return fingerprint;
}
