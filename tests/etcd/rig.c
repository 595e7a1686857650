#include "etcd/rig.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

ketama_diag diag;

cli_etcd *connect_with(const char *flags)
{
    static const cli_command command = {.name = "test", .options = {CLI_ETCD_OPTIONS}};
    cli_use uses[CLI_OPTION_LIMIT];
    cli_call call = {.command = &command, .uses = uses};
    char *rest = test_format("--pool web %s", flags);
    while (rest != NULL) {
        int row = cli_option_row(&command, strsep(&rest, " ") + strlen("--"));
        require(row >= 0, "bad flags: %s", flags);
        call.values[row] = strsep(&rest, " ");
        uses[call.use_count++] = (cli_use){row, call.values[row]};
    }
    cli_etcd *etcd = cli_etcd_open(&call);
    require(etcd != NULL, "bad flags: %s", flags);
    return etcd;
}

ketama_status delete_key(cli_etcd *etcd, const char *key)
{
    const cli_etcd_txn txn = {.then = &(cli_etcd_op){.verb = CLI_ETCD_DELETE, .key = key},
                              .then_count = 1};
    cli_etcd_result result;
    ketama_status status = cli_etcd_transact(etcd, &txn, &result, &diag);
    cli_etcd_result_clear(&result);
    return status;
}

const char *value_of(cli_etcd *etcd, const char *key)
{
    cli_etcd_result result;
    assert_ok(cli_etcd_get(etcd, key, &result, &diag));
    const char *value = result.count > 0 ? test_format("%s", result.items[0].value.start) : NULL;
    cli_etcd_result_clear(&result);
    return value;
}

cli_revision revision_of(cli_etcd *etcd)
{
    cli_etcd_result result;
    assert_ok(cli_etcd_get(etcd, POOL_KEY, &result, &diag));
    cli_revision revision = result.count > 0 ? result.items[0].revision : 0;
    cli_etcd_result_clear(&result);
    return revision;
}

const char *text_of(const char *path)
{
    return access(path, F_OK) == 0 ? test_read(path).start : "";
}

bool has_text(const char *path, const char *text)
{
    return strcmp(text_of(path), text) == 0;
}

cli_revision publish_text(cli_etcd *etcd, const char *text)
{
    test_write("source.conf", text);
    cli_bundle bundle;
    cli_revision revision = 0;
    assert_ok(cli_bundle_read(&bundle, "source.conf", &diag));
    assert_ok(cli_publish(etcd, &bundle, revision_of(etcd), NULL, &revision, &diag));
    cli_bundle_clear(&bundle);
    return revision;
}

pid_t start_agent(const char *folder, const char *flags)
{
    mkdir(folder, ACCESSPERMS);
    return test_spawn(
        test_format("KETAMA_HOST=%s exec ketama agent --pool web -c %s/ketama.conf %s 2>>%s.log",
                    folder, folder, flags, folder));
}

void stop_agent(pid_t agent)
{
    kill(agent, SIGTERM);
    ck_assert_int_eq(test_wait(agent), 0);
}

bool has_logged(const char *folder, const char *text)
{
    return strstr(text_of(test_format("%s.log", folder)), text) != NULL;
}

cli_agent_report report_of(cli_etcd *etcd, const char *host)
{
    cli_agent_reports reports;
    assert_ok(cli_agent_reports_read(etcd, &reports, &diag));
    cli_agent_report found = {.host = "", .error = "", .release = "", .file = ""};
    for (size_t i = 0; i < reports.count; i++) {
        if (strcmp(reports.list[i].host, host) == 0) {
            found = reports.list[i];
            test_keep(found.texts);
            reports.list[i].texts = NULL;
        }
    }
    cli_agent_reports_clear(&reports);
    return found;
}

bool follows(cli_etcd *etcd, const char *host, cli_revision revision)
{
    cli_agent_report report = report_of(etcd, host);
    return cli_agent_follows(&report, revision);
}
