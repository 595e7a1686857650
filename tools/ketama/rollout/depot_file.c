/* The pool file itself is the fleet's, and the record lies beside it. */
#include "rollout/depot.h"

#include "base/diag.h"
#include "cli/output.h"
#include "poolfile/claim.h"
#include "poolfile/save.h"
#include "rollout/origin.h"

#include <unistd.h>

static cli_exit take_file(const cli_depot *depot)
{
    if (depot->only_looks)
        return cli_is_unclaimed(depot->path) ? CLI_DONE : CLI_NEGATIVE;
    /* Without a file, the lock has the better message. */
    cli_exit status = access(depot->path, F_OK) == 0 ? cli_claim(depot->path) : CLI_DONE;
    if (status != CLI_DONE)
        return status;
    /* An edit that began before the claim ends first. */
    cli_locked_file file;
    bool locked = cli_file_lock(&file, depot->path);
    cli_file_unlock(&file);
    return locked ? CLI_DONE : CLI_BAD_INPUT;
}

static cli_exit open_file(cli_depot *depot)
{
    cli_exit status = take_file(depot);
    if (status == CLI_DONE)
        status = cli_require_original(depot->path);
    if (status != CLI_DONE)
        return status;
    ketama_diag diag;
    kt_stamp stamp = {0};
    ketama_status read = kt_file_read_regular(depot->path, &depot->text, &stamp, &diag);
    depot->changed_at = stamp.changed;
    depot->record_name = cli_hidden_beside_target(depot->path, "rollout");
    if (read == KETAMA_OK && access(depot->record_name, F_OK) == 0)
        read = kt_file_read_regular(depot->record_name, &depot->stored, &stamp, &diag);
    return read == KETAMA_OK ? CLI_DONE : cli_fail_with(read, &diag);
}

static cli_exit gather(cli_depot *depot, cli_record *record, bool is_new)
{
    (void)depot;
    (void)record;
    (void)is_new;
    return CLI_DONE;
}

static cli_exit begin(cli_depot *depot, const cli_record *record)
{
    (void)depot;
    (void)record;
    return CLI_DONE;
}

/* An editor, or a deployment, takes no notice of the claim. */
static cli_exit check(cli_depot *depot)
{
    if (!cli_file_equals(depot->path, kt_buffer_span(&depot->text)))
        return cli_fail(CLI_NEGATIVE,
                        "another program changed %s during the rollout. Stop whatever writes that "
                        "file, and check its step with `ketama handoff status`",
                        depot->path);
    return CLI_DONE;
}

static cli_exit save_record(cli_depot *depot, kt_span stored)
{
    if (stored.length == 0 && unlink(depot->record_name) != 0)
        return cli_fail(CLI_BAD_INPUT, "cannot remove %s: %s", depot->record_name,
                        kt_errno_text(errno));
    if (stored.length == 0)
        return CLI_DONE;
    cli_locked_file file;
    bool saved = cli_file_lock(&file, depot->path) &&
                 cli_save_file(depot->record_name, stored, true) == CLI_DONE &&
                 cli_file_share_access(&file, depot->record_name);
    cli_file_unlock(&file);
    return saved ? CLI_DONE : CLI_BAD_INPUT;
}

static cli_exit put_step(cli_depot *depot, cli_step_files *files, const cli_record *record)
{
    (void)record;
    cli_locked_file file;
    cli_exit status = cli_file_lock(&file, depot->path) ? check(depot) : CLI_BAD_INPUT;
    if (status == CLI_DONE && !cli_write_step(&file, files, false))
        status = CLI_BAD_INPUT;
    cli_file_unlock(&file);
    return status;
}

static void close_file(cli_depot *depot)
{
    (void)depot;
    cli_release_claim();
}

const cli_depot_kind cli_file_depot = {open_file,   gather,   begin,     check,
                                       save_record, put_step, close_file};
