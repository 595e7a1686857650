#include "etcd/reports.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/figures.h"
#include "cli/output.h"
#include "etcd/keys.h"

#include <stdlib.h>

enum { FORMAT = 1 };

char *cli_agent_report_encode(const cli_agent_report *report)
{
    json_t *object = cli_need(json_pack(
        "{si sI ss so sb so so sI}", "format", FORMAT, "revision", (json_int_t)report->revision,
        "fingerprint", cli_fingerprint(report->fingerprint), "error",
        cli_json_text(kt_span_of(report->error)), "ahead", report->ahead, "release",
        cli_json_text(kt_span_of(report->release)), "file", cli_json_text(kt_span_of(report->file)),
        "time", (json_int_t)(report->time / KT_SECOND)));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return cli_need(text);
}

/* The texts of `report` point into `object`. */
static bool decode(cli_agent_report *report, json_t *object)
{
    int format = 0;
    int ahead = 0;
    json_int_t revision = 0;
    json_int_t seconds = 0;
    const char *fingerprint = NULL;
    if (json_unpack(object, "{si sI ss ss sb ss ss sI}", "format", &format, "revision", &revision,
                    "fingerprint", &fingerprint, "error", &report->error, "ahead", &ahead,
                    "release", &report->release, "file", &report->file, "time", &seconds) != 0 ||
        format != FORMAT || seconds < 0 || seconds > KT_NEVER / KT_SECOND)
        return false;
    report->revision = revision;
    report->fingerprint = strtoull(fingerprint, NULL, 16);
    report->ahead = ahead != 0;
    report->time = seconds * KT_SECOND;
    return true;
}

/* One key: a host's last report, or that of one running agent. */
typedef struct entry {
    kt_span host;
    kt_span value;
    bool alive;
} entry;

/* By host, and a host's running agents first. */
static int compare_entries(const void *left, const void *right)
{
    const entry *a = left;
    const entry *b = right;
    int order = memcmp(a->host.start, b->host.start, KT_MIN(a->host.length, b->host.length));
    if (order == 0)
        order = (a->host.length > b->host.length) - (a->host.length < b->host.length);
    return order != 0 ? order : (int)b->alive - (int)a->alive;
}

static void keep_texts(cli_agent_report *report, kt_span host)
{
    const char **texts[] = {&report->error, &report->release, &report->file};
    size_t size = host.length + 1;
    for (size_t i = 0; i < KT_COUNT(texts); i++)
        size += strlen(*texts[i]) + 1;
    char *room = report->texts = cli_need(calloc(1, size));
    report->host = memcpy(room, host.start, host.length);
    room += host.length + 1;
    for (size_t i = 0; i < KT_COUNT(texts); i++) {
        size_t length = strlen(*texts[i]) + 1;
        *texts[i] = memcpy(room, *texts[i], length);
        room += length;
    }
}

static void add_report(cli_agent_reports *reports, const entry *first, bool has_duplicate)
{
    json_t *object = json_loadb(first->value.start, first->value.length, 0, NULL);
    cli_agent_report report = {0};
    if (!decode(&report, object))
        report = (cli_agent_report){
            .error = "cannot read this agent's report; upgrade ketama to the agent's release",
            .release = "",
            .file = ""};
    if (has_duplicate)
        report.error = CLI_AGENT_DUPLICATE_ERROR;
    report.alive = first->alive;
    keep_texts(&report, first->host);
    json_decref(object);
    reports->list = cli_need(kt_array_grow(reports->list, reports->count, sizeof report));
    reports->list[reports->count++] = report;
}

static void take_reports(cli_agent_reports *reports, const cli_etcd *etcd,
                         const cli_etcd_result *found)
{
    kt_span root = kt_span_of(cli_etcd_key(etcd, "%s", ""));
    entry *entries = cli_need(calloc(found->count + 1, sizeof *entries));
    size_t count = 0;
    for (size_t i = 0; i < found->count; i++) {
        kt_span key = kt_span_of(found->items[i].key);
        kt_span kind;
        kt_span rest;
        if (!kt_span_has_prefix(key, root))
            continue;
        if (!kt_span_split(kt_span_skip(key, root.length), '/', &kind, &rest)) {
            reports->published = found->items[i].revision;
            continue;
        }
        entries[count] =
            (entry){.value = found->items[i].value, .alive = kt_span_is(kind, "alive")};
        kt_span_split(rest, '/', &entries[count++].host, &rest);
    }
    qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t i = 0; i < count; i++) {
        const entry *next = &entries[i + 1];
        if (i == 0 || !kt_span_equal(entries[i].host, entries[i - 1].host))
            add_report(reports, &entries[i],
                       next->alive && kt_span_equal(entries[i].host, next->host));
    }
    free(entries);
}

ketama_status cli_agent_reports_read(cli_etcd *etcd, cli_agent_reports *reports, ketama_diag *diag)
{
    *reports = (cli_agent_reports){0};
    const cli_etcd_op reads[] = {
        {.verb = CLI_ETCD_GET, .key = cli_etcd_key(etcd, "pool")},
        {.verb = CLI_ETCD_GET, .key = cli_etcd_key(etcd, "agents/"), .is_prefix = true},
        {.verb = CLI_ETCD_GET, .key = cli_etcd_key(etcd, "alive/"), .is_prefix = true},
    };
    cli_etcd_result found;
    ketama_status status = cli_etcd_transact(
        etcd, &(cli_etcd_txn){.then = reads, .then_count = KT_COUNT(reads)}, &found, diag);
    if (status == KETAMA_OK)
        take_reports(reports, etcd, &found);
    cli_etcd_result_clear(&found);
    return status;
}

void cli_agent_reports_clear(cli_agent_reports *reports)
{
    for (size_t i = 0; i < reports->count; i++)
        free(reports->list[i].texts);
    free(reports->list);
    *reports = (cli_agent_reports){0};
}

ketama_status cli_agent_forget(cli_etcd *etcd, const char *host, ketama_diag *diag)
{
    if (!cli_etcd_is_name(host))
        return kt_fail(diag, KETAMA_BAD_ARGUMENT,
                       "bad host name \"%.100s\": expected " CLI_ETCD_NAME_RULE, host);
    const cli_etcd_compare is_silent = {cli_etcd_key(etcd, "alive/%s/", host), 0, true};
    const cli_etcd_op forget = {.verb = CLI_ETCD_DELETE,
                                .key = cli_etcd_key(etcd, "agents/%s", host)};
    cli_etcd_result result;
    ketama_status status = cli_etcd_transact(
        etcd,
        &(cli_etcd_txn){
            .compares = &is_silent, .compare_count = 1, .then = &forget, .then_count = 1},
        &result, diag);
    if (status == KETAMA_OK && !result.succeeded)
        status = kt_fail(
            diag, KETAMA_EXISTS,
            "the agent of %s is alive, so it would report again; stop that agent first", host);
    else if (status == KETAMA_OK && result.deleted == 0)
        status = kt_fail(diag, KETAMA_NOT_FOUND,
                         "pool %s has no agent called %s; `ketama clients` lists the hosts",
                         cli_etcd_pool(etcd), host);
    cli_etcd_result_clear(&result);
    return status;
}
