#include "fleet/site.h"

#include "base/diag.h"
#include "cli/output.h"
#include "fleet/folder.h"
#include "fleet/staging.h"
#include "fleet/trial.h"
#include "pool/reloader.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* In the workroom: a folder, and the publication whose files are being renamed. */
#define SCRATCH "new"
#define PENDING "pending"

enum { SYMLINK_LIMIT = 8 };

struct cli_site {
    char *path;
    char *target; /* where any symlink leads */
    cli_workroom room;
    cli_workroom target_room; /* held only if that is elsewhere */
    cli_ledger ledger;

    kt_sources installed;
    kt_time delay; /* of clients that have the last install; 0 before the first */
    kt_time loaded_at;
};

static char *follow_symlinks(const char *path)
{
    char *target = cli_need(strdup(path));
    char link[PATH_MAX];
    ssize_t length = 0;
    for (int hop = 0; hop < SYMLINK_LIMIT && (length = readlink(target, link, sizeof link - 1)) > 0;
         hop++) {
        link[length] = '\0';
        char *next = cli_need(kt_path_beside(target, link));
        free(target);
        target = next;
    }
    return target;
}

/* Done before each install, since the symlink may have changed or the folder been made anew. */
static ketama_status hold_rooms(cli_site *site, ketama_diag *diag)
{
    free(site->target);
    site->target = follow_symlinks(site->path);
    struct stat facts;
    if (lstat(site->target, &facts) == 0 && !S_ISREG(facts.st_mode))
        return kt_fail(diag, KETAMA_IO_ERROR,
                       "%.300s is not a regular file; give -c the path of the pool file itself",
                       site->path);
    ketama_status status = cli_workroom_hold(&site->room, site->path, diag);
    if (status == KETAMA_OK && strcmp(site->target, site->path) != 0)
        return cli_workroom_hold(&site->target_room, site->target, diag);
    cli_workroom_leave(&site->target_room);
    return status;
}

static const cli_workroom *room_of_target(const cli_site *site)
{
    return site->target_room.path != NULL ? &site->target_room : &site->room;
}

/* How long a client of these files can take to see the next, and to end what it had begun. */
static kt_time delay_of(const kt_route_table *routes)
{
    kt_time interval = kt_reload_interval(&routes->pools[0]->pool->config);
    kt_time timeout = 0;
    for (size_t i = 0; i < routes->count; i++)
        timeout = KT_MAX(timeout, routes->pools[i]->settings.timeout);
    return KT_MIN(KT_FILE_SETTLING_TIME + interval + timeout, KT_NEVER);
}

/* 0 if no client can load what is there. */
static kt_time delay_on_disk(const cli_site *site)
{
    kt_route_table routes;
    kt_sources sources = {.regular_only = true};
    bool loads = kt_route_table_load(&routes, site->path, &sources, NULL) == KETAMA_OK;
    kt_time delay = loads ? delay_of(&routes) : 0;
    kt_route_table_clear(&routes);
    kt_sources_clear(&sources);
    return delay;
}

/* The same for whichever files this host's clients may have now. Where none are known, those that
 * come next are the best guess. */
static kt_time delay_of_clients(const cli_site *site, const kt_route_table *next, bool writes)
{
    kt_time on_disk = writes ? delay_on_disk(site) : 0;
    kt_time known = site->delay > 0 ? site->delay : site->ledger.delay;
    kt_time delay = KT_MAX(on_disk, known);
    if (delay == 0)
        return delay_of(next) < KT_NEVER ? delay_of(next) : 0;
    return writes || delay < KT_NEVER ? delay : 0;
}

/* Returns how long ago the last of them was written, or -1 if one is not as the bundle has it. */
static kt_time remember_files(cli_site *site, const cli_bundle *bundle)
{
    kt_sources_clear(&site->installed);
    site->installed.regular_only = true;
    kt_time newest = 0;
    bool same = true;
    for (size_t i = 0; i < bundle->count && same; i++) {
        char *path = cli_bundle_path(site->path, bundle->files[i].name);
        kt_buffer found = {0};
        same = kt_sources_read(&site->installed, path, &found, NULL) == KETAMA_OK &&
               kt_span_equal(kt_buffer_span(&found), kt_buffer_span(&bundle->files[i].bytes));
        newest = same ? KT_MAX(newest, site->installed.files[i].stamp.changed) : newest;
        kt_buffer_clear(&found);
        free(path);
    }
    kt_time age = kt_wall_time() - newest;
    return same ? KT_MAX(age, 0) : -1;
}

/* Comes before any rename, so that the next run knows of all that this one may have written. */
static ketama_status record(cli_site *site, const cli_publication *publication,
                            const cli_staging *staging, kt_time delay, ketama_diag *diag)
{
    if (staging->count == 0 && site->ledger.revision == publication->revision &&
        site->ledger.time == publication->time)
        return KETAMA_OK;
    cli_ledger next = site->ledger;
    next.revision = publication->revision;
    next.time = publication->time;
    /* Restarting the agent is how one says that clients with no reloads have been restarted. */
    kt_time still_due = site->loaded_at < KT_NEVER ? site->loaded_at - kt_now() : 0;
    next.delay = KT_MAX(delay < KT_NEVER ? delay : 0, still_due);
    next.files = cli_need(json_copy(site->ledger.files));
    for (size_t i = 0; i < publication->bundle.count; i++) {
        const cli_bundle_file *file = &publication->bundle.files[i];
        if (staging->occupants[i] != CLI_SAME_BYTES)
            cli_ledger_add(&next, file->name, &file->bytes);
    }
    ketama_status status = KETAMA_OK;
    if (staging->count > 1) {
        kt_buffer value = cli_publication_encode(publication);
        status = cli_workroom_save(&site->room, PENDING, kt_buffer_span(&value), diag);
        kt_buffer_clear(&value);
    }
    if (status == KETAMA_OK)
        status = cli_ledger_save(&next, &site->room, diag);
    cli_ledger_clear(status == KETAMA_OK ? &site->ledger : &next);
    site->ledger = status == KETAMA_OK ? next : site->ledger;
    return status;
}

static ketama_status place(cli_site *site, const cli_publication *publication,
                           const cli_staging *staging, const kt_route_table *routes,
                           ketama_diag *diag)
{
    bool writes = staging->count > 0;
    kt_time delay = delay_of_clients(site, routes, writes);
    ketama_status status = cli_staging_prepare(staging, diag);
    if (status == KETAMA_OK)
        status = record(site, publication, staging, delay, diag);
    if (status == KETAMA_OK)
        status = cli_staging_commit(staging, diag);
    if (status != KETAMA_OK)
        return status;
    unlinkat(site->room.folder, PENDING, 0);

    kt_time age = remember_files(site, &publication->bundle);
    kt_time loaded_at = kt_now() + delay - (writes ? 0 : KT_MAX(age, 0));
    site->loaded_at = KT_MIN(KT_MAX(site->loaded_at, loaded_at), KT_NEVER);
    site->delay = delay_of(routes);
    if (age < 0)
        return kt_fail(diag, KETAMA_IO_ERROR,
                       "another program is also writing %.300s; stop it from managing that file",
                       site->path);
    return KETAMA_OK;
}

static ketama_status install_through(cli_site *site, const cli_publication *publication,
                                     const char *scratch, bool *wrote, ketama_diag *diag)
{
    if (mkdir(scratch, S_IRWXU) != 0)
        return kt_fail(diag, KETAMA_IO_ERROR, "cannot write in %.300s: %s", site->room.path,
                       kt_errno_text(errno));
    cli_staging staging = {
        .bundle = &publication->bundle,
        .ledger = &site->ledger,
        .path = site->path,
        .target = site->target,
        .room = room_of_target(site),
        .scratch = scratch,
    };
    kt_route_table routes;
    ketama_status status = cli_try_bundle(&routes, staging.bundle, scratch, site->path, diag);
    if (status == KETAMA_OK)
        status = cli_staging_plan(&staging, diag);
    if (status == KETAMA_OK)
        status = cli_try_secrets(&routes, diag);
    if (status == KETAMA_OK)
        status = place(site, publication, &staging, &routes, diag);
    *wrote = status == KETAMA_OK && staging.count > 0;
    cli_staging_clear(&staging);
    kt_route_table_clear(&routes);
    return status;
}

/* Revisions also go back when etcd is wiped, but what is then published is later by the clock. */
bool cli_site_is_ahead_of(const cli_site *site, const cli_publication *publication)
{
    return publication->revision <= site->ledger.revision && publication->time < site->ledger.time;
}

ketama_status cli_site_install(cli_site *site, const cli_publication *publication, bool *wrote,
                               ketama_diag *diag)
{
    *wrote = false;
    if (cli_site_is_ahead_of(site, publication))
        return kt_fail(diag, KETAMA_EXISTS,
                       "revision %" PRId64
                       " in etcd is older than this host's files, probably because etcd was "
                       "restored; publish the pool again from this host's file",
                       publication->revision);
    ketama_diag cause;
    ketama_status status = hold_rooms(site, &cause);
    if (status == KETAMA_OK) {
        kt_buffer scratch = {0};
        kt_buffer_printf(&scratch, "%s/" SCRATCH, site->room.path);
        cli_folder_remove(cli_need(scratch.data));
        status = install_through(site, publication, scratch.data, wrote, &cause);
        cli_folder_remove(scratch.data);
        kt_buffer_clear(&scratch);
    }
    if (status != KETAMA_OK)
        kt_diag_write(diag, NULL, 0, "cannot install revision %" PRId64 ": %s",
                      publication->revision, cause.message);
    return status;
}

static void take_over_files(cli_site *site)
{
    cli_bundle found;
    if (cli_bundle_read(&found, site->path, NULL) == KETAMA_OK) {
        for (size_t i = 0; i < found.count; i++)
            cli_ledger_add(&site->ledger, found.files[i].name, NULL);
    }
    cli_bundle_clear(&found);
}

/* If this fails, the next install from etcd says why. */
static void finish_pending(cli_site *site)
{
    kt_buffer value = {0};
    cli_publication pending = {0};
    if (cli_folder_read(site->room.folder, PENDING, &value) &&
        cli_publication_decode(&pending, kt_buffer_span(&value), site->ledger.revision, NULL) ==
            KETAMA_OK &&
        pending.time == site->ledger.time)
        cli_site_install(site, &pending, &(bool){false}, NULL);
    cli_publication_clear(&pending);
    kt_buffer_clear(&value);
}

ketama_status cli_site_open(cli_site **out, const char *path, const char *pool, ketama_diag *diag)
{
    *out = NULL;
    cli_site *site = cli_need(calloc(1, sizeof *site));
    site->path = cli_need(kt_path_absolute(path));
    ketama_status status = hold_rooms(site, diag);
    if (status != KETAMA_OK) {
        cli_site_close(site);
        return status;
    }
    if (cli_ledger_read(&site->ledger, &site->room, pool))
        finish_pending(site);
    else
        take_over_files(site);
    *out = site;
    return KETAMA_OK;
}

void cli_site_close(cli_site *site)
{
    if (site == NULL)
        return;
    kt_sources_clear(&site->installed);
    cli_ledger_clear(&site->ledger);
    cli_workroom_leave(&site->target_room);
    cli_workroom_leave(&site->room);
    free(site->target);
    free(site->path);
    free(site);
}

const char *cli_site_path(const cli_site *site)
{
    return site->path;
}

const char *cli_site_edits_folder(const cli_site *site)
{
    return room_of_target(site)->path;
}

kt_time cli_site_loaded_at(const cli_site *site)
{
    return site->loaded_at;
}

bool cli_site_was_edited(cli_site *site)
{
    return kt_sources_check(&site->installed) == KT_CHANGED;
}

static void remove_if_ours(const cli_site *site, int folder, const char *name)
{
    kt_buffer found = {0};
    int holder = cli_is_inner_name(name) ? cli_folder_holding(folder, name, false) : -1;
    if (holder >= 0 && cli_folder_read(holder, kt_base_name(name), &found) &&
        cli_ledger_wrote(&site->ledger, name, &found))
        unlinkat(holder, kt_base_name(name), 0);
    if (holder >= 0)
        close(holder);
    kt_buffer_clear(&found);
}

void cli_site_tidy(cli_site *site, const cli_bundle *installed)
{
    int folder = cli_folder_of(site->path);
    if (folder < 0)
        return;
    /* A long delay that is over must not hold up the next run. */
    bool changed = site->ledger.delay > site->delay && kt_now() >= site->loaded_at;
    site->ledger.delay = changed ? site->delay : site->ledger.delay;
    for (void *at = json_object_iter(site->ledger.files); at != NULL;) {
        const char *name = json_object_iter_key(at);
        at = json_object_iter_next(site->ledger.files, at);
        if (cli_bundle_find(installed, name) != NULL)
            continue;
        remove_if_ours(site, folder, name);
        json_object_del(site->ledger.files, name);
        changed = true;
    }
    close(folder);
    if (changed)
        cli_ledger_save(&site->ledger, &site->room, NULL);
}
