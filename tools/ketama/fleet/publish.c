/* ketama publish */
#include "base/diag.h"
#include "census/census.h"
#include "cli/figures.h"
#include "etcd/keys.h"
#include "etcd/reports.h"
#include "fleet/commands.h"
#include "fleet/folder.h"
#include "fleet/publication.h"
#include "fleet/steps.h"
#include "fleet/trial.h"
#include "poolfile/review.h"
#include "report/route_changes.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct job {
    const cli_call *call;
    const char *path;
    cli_etcd *etcd;
    uint64_t expected; /* by --if-revision */
    cli_bundle bundle;
    kt_route_table routes;

    cli_publication old;
    kt_route_table old_routes;
    cli_route_changes changes; /* none unless `old` can be used */
    cli_agent_reports agents;
    bool is_news;
    cli_revision revision;
} job;

static ketama_status compare_with_old(job *work, ketama_diag *diag)
{
    const char *folder = getenv("TMPDIR");
    folder = folder != NULL && folder[0] != '\0' ? folder : "/tmp";
    kt_buffer scratch = {0};
    kt_buffer_printf(&scratch, "%s/ketama-XXXXXX", folder);
    ketama_status status = KETAMA_OK;
    if (mkdtemp(cli_need(scratch.data)) == NULL) {
        status = kt_fail(
            diag, KETAMA_IO_ERROR,
            "cannot make a temporary folder in %s: %s; set TMPDIR to a folder that you can write",
            folder, kt_errno_text(errno));
    } else {
        status =
            cli_try_bundle(&work->old_routes, &work->old.bundle, scratch.data, work->path, diag);
        cli_folder_remove(scratch.data);
    }
    if (status == KETAMA_OK)
        work->changes = cli_route_changes_of(&work->old_routes, &work->routes);
    kt_buffer_clear(&scratch);
    return status;
}

static cli_exit read_old(job *work)
{
    ketama_diag diag;
    ketama_status status = cli_publication_read(work->etcd, &work->old, &diag);
    bool forces = cli_flag(work->call, "force");
    if (status == KETAMA_BAD_CONFIG && !forces)
        return cli_fail(CLI_NEGATIVE, "%s", diag.message);
    if (status == KETAMA_OK)
        status = compare_with_old(work, &diag);
    if (status == KETAMA_BAD_CONFIG && !forces)
        return cli_fail(CLI_NEGATIVE,
                        "cannot load the published pool to compare with it: %s. Add --force to "
                        "replace it anyway",
                        diag.message);
    if (status == KETAMA_OK || status == KETAMA_NOT_FOUND || status == KETAMA_BAD_CONFIG)
        status = cli_agent_reports_read(work->etcd, &work->agents, &diag);
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, &diag);
}

/* After a restore, the same files are news to an agent that kept later ones. */
static bool is_news(const job *work)
{
    bool news = work->changes.count == 0 || !cli_bundle_equal(&work->bundle, &work->old.bundle);
    for (size_t i = 0; i < work->agents.count; i++)
        news |= work->agents.list[i].alive && work->agents.list[i].ahead;
    return news;
}

/* The transaction checks both again. This is so that they come before any other objection. */
static ketama_status check_turn(const job *work, ketama_diag *diag)
{
    ketama_status status = cli_pool_lock_check_free(work->etcd, diag);
    if (status == KETAMA_OK && cli_flag(work->call, "if-revision") &&
        (cli_revision)work->expected != work->old.revision)
        status = cli_publication_refuse(&work->old, work->etcd, (cli_revision)work->expected, diag);
    return status;
}

/* As cli_clients_names() has them, for the caller to free; NULL if no agent is behind. */
static char *name_laggards(const job *work)
{
    cli_clients behind = {0};
    for (size_t i = 0; i < work->agents.count; i++) {
        const cli_agent_report *agent = &work->agents.list[i];
        if (!cli_agent_follows(agent, work->old.revision))
            cli_clients_add(&behind, cli_client_of_agent(agent));
    }
    cli_clients_sort(&behind);
    char *names = behind.count > 0 ? cli_clients_names(&behind) : NULL;
    cli_clients_clear(&behind);
    return names;
}

static cli_exit check_step(const job *work)
{
    bool compares = work->changes.count > 0 && !cli_flag(work->call, "force");
    cli_stride stride = compares ? cli_stride_of(&work->old_routes, &work->routes) : CLI_NO_STEP;
    if (stride == CLI_JUMP)
        return cli_fail(CLI_NEGATIVE,
                        "%s is more than one handoff step from revision %" PRId64
                        ", or changes the old or new pool during a handoff, so clients could read "
                        "stale values. Publish each step in turn, or add --force",
                        work->path, work->old.revision);
    char *laggards = work->changes.count > 0 ? name_laggards(work) : NULL;
    cli_exit status = CLI_DONE;
    if (laggards != NULL && stride == CLI_ONE_STEP)
        status = cli_fail(
            CLI_NEGATIVE,
            "cannot publish a handoff step, because some hosts have not loaded revision %" PRId64
            ": %s. Wait until `ketama clients` shows none behind, or add --force to go on without "
            "them",
            work->old.revision, laggards);
    else if (laggards != NULL)
        cli_warn("some hosts have not loaded revision %" PRId64
                 ": %s. They may miss this change too; `ketama clients` shows why",
                 work->old.revision, laggards);
    free(laggards);
    return status;
}

/* Each file of either revision, with what becomes of it. */
static json_t *list_files(const job *work)
{
    const cli_bundle *old = &work->old.bundle;
    json_t *files = cli_need(json_array());
    for (size_t i = 0; i < work->bundle.count + old->count; i++) {
        bool is_old = i >= work->bundle.count;
        const cli_bundle_file *file =
            is_old ? &old->files[i - work->bundle.count] : &work->bundle.files[i];
        if (is_old && cli_bundle_find(&work->bundle, file->name) != NULL)
            continue;
        const char *change = is_old                                     ? "removed"
                             : cli_bundle_find(old, file->name) == NULL ? "added"
                             : cli_bundle_has(old, file)                ? "none"
                                                                        : "changed";
        const char *name = i > 0 ? file->name : kt_base_name(work->path);
        json_array_append_new(files,
                              cli_need(json_pack("{so ss}", "name", cli_json_text(kt_span_of(name)),
                                                 "change", change)));
    }
    return files;
}

static void print_json(const job *work)
{
    cli_print_json(json_pack("{ss sI sI sb sb ss so sI}", "pool", cli_etcd_pool(work->etcd),
                             "revision", (json_int_t)work->revision, "previous_revision",
                             (json_int_t)work->old.revision, "changed", work->is_news, "dry_run",
                             cli_flag(work->call, "dry-run"), "fingerprint",
                             cli_fingerprint(work->bundle.fingerprint), "files", list_files(work),
                             "agents", (json_int_t)work->agents.count));
}

static void print_changes(const job *work)
{
    if (work->changes.count > 0 &&
        cli_largest_change(&work->changes)->comparison.diff.change.changed) {
        cli_print_route_changes(&work->changes, CLI_CHANGED_SERVERS);
        putchar('\n');
    }
    json_t *files = list_files(work);
    for (size_t i = 0; i < json_array_size(files); i++) {
        const json_t *file = json_array_get(files, i);
        const char *change = json_string_value(json_object_get(file, "change"));
        if (strcmp(change, "none") == 0)
            continue;
        printf("%-8s ", change);
        cli_put_text(stdout, kt_span_of(json_string_value(json_object_get(file, "name"))));
        putchar('\n');
    }
    json_decref(files);
}

static void print_text(const job *work)
{
    const char *pool = cli_etcd_pool(work->etcd);
    const char *fingerprint = cli_fingerprint(work->bundle.fingerprint);
    if (!work->is_news) {
        printf("Pool %s is unchanged at revision %" PRId64 ", with fingerprint %s.\n", pool,
               work->revision, fingerprint);
        return;
    }
    print_changes(work);
    if (cli_flag(work->call, "dry-run"))
        printf("Would publish pool %s with fingerprint %s.\n", pool, fingerprint);
    else
        printf("Published pool %s as revision %" PRId64 ", with fingerprint %s.\n", pool,
               work->revision, fingerprint);
    if (work->old.by != NULL) {
        printf("It %s revision %" PRId64 ", published by ",
               cli_flag(work->call, "dry-run") ? "would replace" : "replaces", work->old.revision);
        cli_put_text(stdout, kt_span_of(work->old.by));
        puts(".");
    }
}

static cli_exit write_new(job *work)
{
    ketama_diag diag;
    ketama_status status = check_turn(work, &diag);
    if (status != KETAMA_OK)
        return cli_fail_with(status, &diag);
    cli_exit verdict = check_step(work);
    if (verdict != CLI_DONE || cli_flag(work->call, "dry-run"))
        return verdict;
    status =
        cli_publish(work->etcd, &work->bundle, work->old.revision, NULL, &work->revision, &diag);
    if (status == KETAMA_UNAVAILABLE)
        return cli_fail(
            CLI_SERVER_FAILED,
            "%s. The pool may or may not have been published, so run this command again",
            diag.message);
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, &diag);
}

static cli_exit publish(job *work)
{
    ketama_diag diag;
    if (cli_bundle_load(&work->bundle, &work->routes, work->path, &diag) != KETAMA_OK)
        return cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    cli_warn_of_files(&work->routes, kt_buffer_span(&work->bundle.files[0].bytes));
    cli_exit status = read_old(work);
    work->revision = work->old.revision;
    work->is_news = is_news(work);
    if (status == CLI_DONE && work->is_news)
        status = write_new(work);
    if (status == CLI_DONE)
        (cli_flag(work->call, "json") ? print_json : print_text)(work);
    return status;
}

static cli_exit run(const cli_call *call)
{
    job work = {.call = call};
    cli_exit status = CLI_BAD_INPUT;
    if (cli_number(call, "if-revision", 0, INT64_MAX, &work.expected) &&
        (work.etcd = cli_etcd_open(call)) != NULL && (work.path = cli_config_path(call)) != NULL)
        status = publish(&work);
    cli_agent_reports_clear(&work.agents);
    cli_route_changes_clear(&work.changes);
    kt_route_table_clear(&work.old_routes);
    cli_publication_clear(&work.old);
    kt_route_table_clear(&work.routes);
    cli_bundle_clear(&work.bundle);
    cli_etcd_close(work.etcd);
    return status;
}

const cli_command cli_publish_command = {
    .name = "publish",
    .operands = "",
    .summary = "put the pool file in etcd, for the agent on each host",
    .description =
        "Checks the pool file and stores it in etcd as a new revision, which `ketama agent` then "
        "writes on each host. The revision includes the route, cell and handoff files that the "
        "pool file names. Those must be in or below the pool file's folder, and not hidden. TLS "
        "and SASL files are never published, so deploy those yourself.\n"
        "If the same files are already published, nothing changes, so it is always safe to run the "
        "command again. To change servers without losing hits, use `ketama rollout` instead.\n"
        "It publishes nothing and exits with 1 if a rollout is running, if the pool is not at "
        "--if-revision, or in the cases listed under --force. It exits with 2 if clients could not "
        "load the files, and with 3 if etcd fails or refuses them; by default etcd takes up to 1.5 "
        "MiB.",
    .example = "ketama publish --etcd http://127.0.0.1:2379 --pool web -c ketama.conf\n"
               "ketama publish --etcd http://127.0.0.1:2379 --pool web --if-revision 7",
    .options = {CLI_CONFIG_OPTION,
                CLI_ETCD_OPTIONS,
                {"if-revision", "N",
                 "publish only if etcd still has this revision, so that you overwrite nobody "
                 "else's change; 0 means that the pool must be new"},
                {"dry-run", NULL, "show what would change, and publish nothing"},
                {"force", NULL,
                 "publish even if the file skips a handoff step, changes the old or new pool "
                 "during a handoff, takes a step while a host is behind, or replaces a revision "
                 "that cannot be read. In a handoff, clients may then read stale values"},
                CLI_JSON_OPTION},
    .run = run,
};
