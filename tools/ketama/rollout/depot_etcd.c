/* The published pool is the fleet's, and the record is beside it in etcd. The pool file's folder is
 * only where the files are put together, since their relative paths and secrets are found from
 * there. The pool file itself follows each step once that is published. */
#include "rollout/depot.h"

#include "cli/output.h"
#include "etcd/keys.h"
#include "live/format.h"
#include "poolfile/claim.h"
#include "poolfile/save.h"
#include "rollout/origin.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define RECORD_KEY "rollout"
#define UNPUBLISHED ".unpublished"
#define LOCK_PATIENCE (2 * CLI_POOL_LOCK_TTL)
#define AGENT_PATIENCE (2 * KT_SECOND)
#define RETRY_GAP (250 * KT_MILLISECOND)

enum { FETCHED_MODE = 0644 };

static cli_exit outcome(ketama_status status, const ketama_diag *diag)
{
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, diag);
}

/* A name for a pool file that is in the folder for a moment, and that no client follows. The
 * claim makes it ours, and the next run removes one that a kill has left. */
static char *staging_path(const cli_depot *depot)
{
    return cli_hidden_beside(depot->path, "step");
}

static cli_exit fetch(cli_depot *depot, const cli_bundle_file *file, const char *path)
{
    cli_bundle_file files[] = {{.name = (char[]){""}}, *file};
    char *staging = staging_path(depot);
    ketama_diag diag;
    ketama_status status =
        cli_bundle_write(&(cli_bundle){.files = files, .count = KT_COUNT(files)}, staging, &diag);
    unlink(staging);
    free(staging);
    if (status == KETAMA_OK) {
        chmod(path, FETCHED_MODE); /* clients here may follow the copy */
        json_array_append_new(depot->fetched, json_string_nocheck(path));
    }
    return outcome(status, &diag);
}

/* A routed file that differs would be published with the first step, and move keys with no handoff.
 */
static cli_exit require_files(cli_depot *depot, const cli_bundle *bundle, size_t first)
{
    cli_exit status = CLI_DONE;
    for (size_t i = first; i < bundle->count && status == CLI_DONE; i++) {
        const cli_bundle_file *file = &bundle->files[i];
        char *path = cli_need(kt_path_beside(depot->path, file->name));
        if (access(path, F_OK) != 0)
            status = fetch(depot, file, path);
        else if (!cli_file_equals(path, kt_buffer_span(&file->bytes)))
            status = cli_fail(CLI_NEGATIVE,
                              "%s differs from its copy in etcd. Move the local file away, and the "
                              "rollout will fetch the published one. To change a routed pool, "
                              "point the draft's route at a new file",
                              path);
        free(path);
    }
    return status;
}

static cli_exit take_lock(cli_depot *depot)
{
    ketama_diag diag;
    ketama_status status = cli_pool_lock_take(&depot->lock, depot->etcd, 0, &diag);
    if (status == KETAMA_EXISTS) {
        cli_note("%s. Waiting a few seconds, in case its holder was killed and the lock expires",
                 diag.message);
        status = cli_pool_lock_take(&depot->lock, depot->etcd, LOCK_PATIENCE, &diag);
    }
    return outcome(status, &diag);
}

static cli_exit read_pool(cli_depot *depot)
{
    cli_publication found;
    ketama_diag diag;
    ketama_status status = cli_publication_read(depot->etcd, &found, &diag);
    if (status == KETAMA_OK) {
        const kt_buffer *text = &found.bundle.files->bytes;
        kt_buffer_append(&depot->text, kt_buffer_span(text).start, text->length);
        depot->changed_at = found.time;
        depot->revision = found.revision;
        depot->published = found.bundle;
        found.bundle = (cli_bundle){0};
    }
    cli_publication_clear(&found);
    if (status == KETAMA_NOT_FOUND)
        return cli_fail(CLI_NEGATIVE,
                        "etcd has no pool %s. Check the name given to --pool, or first run `ketama "
                        "publish` with the pool file that the clients use now",
                        cli_etcd_pool(depot->etcd));
    return outcome(status, &diag);
}

static cli_exit read_record(cli_depot *depot)
{
    depot->record_name = cli_need(strdup(cli_etcd_key(depot->etcd, RECORD_KEY)));
    cli_etcd_result found = {0};
    ketama_diag diag;
    ketama_status status = cli_etcd_get(depot->etcd, depot->record_name, &found, &diag);
    if (status == KETAMA_OK && found.count > 0)
        kt_buffer_append(&depot->stored, found.items->value.start, found.items->value.length);
    cli_etcd_result_clear(&found);
    return outcome(status, &diag);
}

static cli_exit open_etcd(cli_depot *depot)
{
    depot->fetched = cli_need(json_array());
    cli_exit status = cli_claim(depot->path);
    if (status == CLI_DONE)
        status = take_lock(depot);
    if (status == CLI_DONE)
        status = read_pool(depot);
    if (status == CLI_DONE)
        status = read_record(depot);
    return status == CLI_DONE ? require_files(depot, &depot->published, 1) : status;
}

/* Of a pool file with that text in the folder. Clear the zeroed `bundle` either way. */
static cli_exit read_bundle(cli_bundle *bundle, const cli_depot *depot, kt_span text)
{
    char *staging = staging_path(depot);
    ketama_diag diag;
    cli_exit status = cli_save_file(staging, text, true);
    if (status == CLI_DONE)
        status = outcome(cli_bundle_read(bundle, staging, &diag), &diag);
    unlink(staging);
    free(staging);
    return status;
}

static cli_exit gather(cli_depot *depot, cli_record *record, bool is_new)
{
    if (!is_new)
        return require_files(depot, &record->files, CLI_FIRST_ROUTED_FILE);
    cli_exit status = CLI_DONE;
    for (size_t pool = 0; pool < CLI_FIRST_ROUTED_FILE && status == CLI_DONE; pool++) {
        cli_bundle bundle = {0};
        status = read_bundle(&bundle, depot, cli_record_pool(record, pool));
        for (size_t i = 1; i < bundle.count; i++) {
            const cli_bundle_file *file = &bundle.files[i];
            if (cli_bundle_find(&record->files, file->name) == NULL)
                cli_bundle_add(&record->files, file->name, kt_buffer_span(&file->bytes));
        }
        cli_bundle_clear(&bundle);
    }
    return status;
}

/* True of the published pool, and of what it was at an earlier step of the rollout. */
static bool is_copy(const cli_depot *depot, const cli_record *record, kt_span local)
{
    if (kt_span_equal(local, kt_buffer_span(&depot->text)))
        return true;
    ketama_pool *pool = NULL;
    if (!cli_record_exists(record) || kt_pool_build(&pool, local, depot->path, NULL) != KETAMA_OK)
        return false;
    ketama_pool_release(pool);
    kt_buffer own = cli_without_handoff(local);
    /* The new pool alone may well be the draft itself, which must stay as it is. */
    bool is_step = cli_is_same_text(kt_buffer_span(&own), cli_record_pool(record, CLI_OLD_POOL)) ||
                   (own.length != local.length &&
                    cli_is_same_text(kt_buffer_span(&own), cli_record_pool(record, CLI_NEW_POOL)));
    kt_buffer_clear(&own);
    return is_step;
}

static cli_exit set_aside(const cli_depot *depot, kt_span local)
{
    char *path = cli_format("%s" UNPUBLISHED, depot->path);
    cli_exit status = cli_save_file(path, local, true);
    if (status == CLI_DONE)
        cli_warn("%s differed from the published pool, which replaces it. The local version is "
                 "saved as %s",
                 depot->path, path);
    free(path);
    return status;
}

static cli_exit begin(cli_depot *depot, const cli_record *record)
{
    depot->has_begun = true;
    kt_span text = kt_buffer_span(&depot->text);
    kt_buffer local = {0};
    bool exists = cli_read_regular_file(depot->path, &local);
    bool differs = exists && !is_copy(depot, record, kt_buffer_span(&local));
    depot->keeps_copy = !differs || depot->needs_copy;
    cli_exit status = CLI_DONE;
    if (differs && depot->keeps_copy)
        status = set_aside(depot, kt_buffer_span(&local));
    else if (differs)
        cli_note("%s differs from the published pool. The rollout starts from the published pool, "
                 "and leaves this file alone",
                 depot->path);
    if (status == CLI_DONE && depot->keeps_copy && !cli_agent_keeps(depot->path))
        status = cli_mark_as_copy(depot->path, cli_etcd_pool(depot->etcd));
    if (status == CLI_DONE && depot->keeps_copy && !kt_span_equal(kt_buffer_span(&local), text))
        status = cli_save_file(depot->path, text, true);
    kt_buffer_clear(&local);
    return status;
}

/* Each call outlasts an election by itself. This outlasts a longer outage, if the lock does. */
static bool is_worth_retrying(ketama_status status, kt_time deadline)
{
    if (status != KETAMA_UNAVAILABLE || kt_now() >= deadline)
        return false;
    kt_sleep(RETRY_GAP);
    return true;
}

static cli_exit check(cli_depot *depot)
{
    ketama_diag diag;
    ketama_status status;
    kt_time deadline = kt_now() + depot->patience;
    do
        status = cli_pool_lock_check(depot->lock, &diag);
    while (is_worth_retrying(status, deadline));
    return outcome(status, &diag);
}

static cli_exit save_record(cli_depot *depot, kt_span stored)
{
    const char *lock_key = cli_etcd_key(depot->etcd, "lock");
    cli_etcd_compare holds_lock = {.key = lock_key,
                                   .revision = cli_pool_lock_revision(depot->lock)};
    cli_etcd_op write = {.verb = stored.length > 0 ? CLI_ETCD_PUT : CLI_ETCD_DELETE,
                         .key = depot->record_name,
                         .value = stored};
    cli_etcd_txn txn = {
        .compares = &holds_lock, .compare_count = 1, .then = &write, .then_count = 1};
    ketama_diag diag;
    ketama_status status;
    bool succeeded;
    kt_time deadline = kt_now() + depot->patience;
    do {
        cli_etcd_result result = {0};
        status = cli_etcd_transact(depot->etcd, &txn, &result, &diag);
        succeeded = result.succeeded;
        cli_etcd_result_clear(&result);
    } while (is_worth_retrying(status, deadline));
    if (status == KETAMA_OK && !succeeded)
        status = cli_pool_lock_judge(depot->lock, depot->etcd, NULL, &diag);
    return outcome(status, &diag);
}

static cli_exit publish(cli_depot *depot, const cli_bundle *bundle)
{
    ketama_diag diag;
    ketama_status status;
    cli_revision revision = 0;
    kt_time deadline = kt_now() + depot->patience;
    do
        status = cli_publish(depot->etcd, bundle, depot->revision, depot->lock, &revision, &diag);
    while (is_worth_retrying(status, deadline));
    if (status == KETAMA_OK)
        depot->revision = revision;
    return outcome(status, &diag);
}

/* If an agent keeps that very file, it is about to write the same step there. */
static void give_way_to_agent(const char *path, kt_span text)
{
    kt_time until = cli_agent_keeps(path) ? kt_now() + AGENT_PATIENCE : 0;
    while (kt_now() < until && !cli_file_equals(path, text))
        kt_sleep(AGENT_PATIENCE / 100);
}

static cli_exit update_copy(const cli_depot *depot, cli_step_files *files)
{
    kt_span text = kt_buffer_span(&files->text);
    give_way_to_agent(depot->path, text);
    cli_locked_file file;
    bool written = cli_file_lock(&file, depot->path) &&
                   (cli_file_equals(depot->path, text) || cli_write_step(&file, files, false));
    cli_file_unlock(&file);
    if (written || cli_file_equals(depot->path, text))
        return CLI_DONE;
    cli_warn("this step is published in etcd, but the local copy %s could not be updated",
             depot->path);
    return depot->needs_copy ? CLI_BAD_INPUT : CLI_DONE;
}

static cli_exit put_step(cli_depot *depot, cli_step_files *files, const cli_record *record)
{
    cli_bundle bundle = {0};
    cli_exit status = require_files(depot, &record->files, CLI_FIRST_ROUTED_FILE);
    if (status == CLI_DONE && files->side_path != NULL &&
        !cli_file_equals(files->side_path, files->other))
        status = cli_save_file(files->side_path, files->other, true);
    if (status == CLI_DONE)
        status = read_bundle(&bundle, depot, kt_buffer_span(&files->text));
    if (status == CLI_DONE)
        status = publish(depot, &bundle);
    cli_bundle_clear(&bundle);
    return status == CLI_DONE && depot->keeps_copy ? update_copy(depot, files) : status;
}

static void close_etcd(cli_depot *depot)
{
    for (size_t i = 0; !depot->has_begun && i < json_array_size(depot->fetched); i++)
        unlink(json_string_value(json_array_get(depot->fetched, i)));
    json_decref(depot->fetched);
    cli_bundle_clear(&depot->published);
    cli_pool_lock_release(depot->lock);
    cli_release_claim();
}

const cli_depot_kind cli_etcd_depot = {open_etcd,   gather,   begin,     check,
                                       save_record, put_step, close_etcd};
