#include "rollout/handoff_status.h"

#include "cli/figures.h"
#include "cli/output.h"
#include "live/handoff_step.h"
#include "rollout/record.h"

static void print_next_commands(cli_step step, const char *path)
{
    if (cli_has_unfinished_rollout(path)) {
        puts("A rollout has not finished. Unless it is still running, resume it with `ketama "
             "rollout`, or add --rollback to go back.");
        return;
    }
    printf("%s.\n", cli_step_choices(step));
    /* A rollout through etcd keeps its record there. */
    if (step != CLI_STEADY)
        puts("If `ketama rollout` began this handoff, resume it with `ketama rollout` instead.");
}

static void print_text(const kt_route_table *routes, const char *path, const char *other)
{
    cli_step step = cli_step_of(routes);
    cli_put_text(stdout, kt_span_of(path));
    printf(" is %s", cli_step_name(step));
    if (other != NULL) {
        printf(" %s ", step == CLI_STEP_1 ? "to" : "from");
        cli_put_text(stdout, kt_span_of(other));
    }
    printf(".\nA client that has loaded it reports the fingerprint %s.\n",
           cli_fingerprint(routes->fingerprint));
    print_next_commands(step, path);
}

static void report(const cli_call *call, const kt_route_table *routes, const char *path)
{
    const kt_pool_config *handoff = routes->pools[0]->handoff;
    const char *other = handoff != NULL ? handoff->pool->config.path : NULL;
    if (cli_flag(call, "json"))
        cli_print_json(json_pack("{so si so? ss}", "file", cli_json_text(kt_span_of(path)), "step",
                                 (int)cli_step_of(routes), "other_file",
                                 other != NULL ? cli_json_text(kt_span_of(other)) : NULL,
                                 "fingerprint", cli_fingerprint(routes->fingerprint)));
    else
        print_text(routes, path, other);
}

static cli_exit run(const cli_call *call)
{
    const char *path = cli_config_path(call);
    if (path == NULL)
        return CLI_BAD_INPUT;
    kt_route_table routes;
    ketama_diag diag;
    ketama_status status = kt_route_table_load(&routes, path, NULL, &diag);
    if (status == KETAMA_OK)
        report(call, &routes, path);
    kt_route_table_clear(&routes);
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, &diag);
}

const cli_command cli_handoff_status_command = {
    .name = "handoff status",
    .operands = "",
    .summary = "show which step of a handoff the pool file is at",
    .description = "Prints the step that the pool file is at, the commands that you can run next, "
                   "and the fingerprint that a client reports once it has loaded the file.\n"
                   "It contacts no server. To see which clients have loaded the file, run `ketama "
                   "clients`. To count the keys that still have to move, run `ketama migrate`.",
    .example = "ketama handoff status",
    .options = {CLI_CONFIG_OPTION, CLI_JSON_OPTION},
    .run = run,
};
