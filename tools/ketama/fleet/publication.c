#include "fleet/publication.h"

#include "base/diag.h"
#include "cli/figures.h"
#include "cli/output.h"
#include "etcd/keys.h"
#include "fleet/identity.h"

#include <inttypes.h>
#include <stdlib.h>

enum { FORMAT = 1 };

kt_buffer cli_publication_encode(const cli_publication *publication)
{
    const cli_bundle *bundle = &publication->bundle;
    json_t *files = cli_need(json_array());
    for (size_t i = 0; i < bundle->count; i++)
        json_array_append_new(files,
                              cli_need(json_pack("{ss sI}", "name", bundle->files[i].name, "size",
                                                 (json_int_t)bundle->files[i].bytes.length)));
    json_t *head = cli_need(json_pack("{si sI so ss so}", "format", FORMAT, "time",
                                      (json_int_t)publication->time, "by",
                                      cli_json_text(kt_span_of(publication->by)), "fingerprint",
                                      cli_fingerprint(bundle->fingerprint), "files", files));
    return cli_bundle_pack(bundle, head, JSON_COMPACT);
}

static json_int_t format_of(const json_t *head)
{
    return json_integer_value(json_object_get(head, "format"));
}

static ketama_status take_parts(cli_publication *publication, json_t *head, kt_span rest,
                                ketama_diag *diag)
{
    json_int_t format = format_of(head);
    if (format > FORMAT)
        return kt_fail(diag, KETAMA_BAD_CONFIG, "it is in a later format");
    json_int_t time = 0;
    const char *by = NULL;
    const char *fingerprint = NULL;
    json_t *files = NULL;
    if (format != FORMAT ||
        json_unpack(head, "{sI ss ss so}", "time", &time, "by", &by, "fingerprint", &fingerprint,
                    "files", &files) != 0 ||
        json_array_size(files) > KT_POOL_LIMIT ||
        !cli_bundle_unpack(&publication->bundle, files, rest))
        return kt_fail(diag, KETAMA_BAD_CONFIG, "`ketama publish` did not write it");
    publication->time = time;
    publication->by = cli_need(strdup(by));
    publication->bundle.fingerprint = strtoull(fingerprint, NULL, 16);
    return cli_bundle_check_names(&publication->bundle, diag);
}

ketama_status cli_publication_decode(cli_publication *publication, kt_span value,
                                     cli_revision revision, ketama_diag *diag)
{
    *publication = (cli_publication){.revision = revision};
    kt_span line;
    kt_span_split(value, '\n', &line, &value);
    json_t *head = json_loadb(line.start, line.length, 0, NULL);
    ketama_diag cause;
    ketama_status status = take_parts(publication, head, value, &cause);
    const char *advice = format_of(head) > FORMAT ? "upgrade ketama on this host"
                                                  : "replace it with `ketama publish --force`";
    json_decref(head);
    if (status == KETAMA_OK)
        return status;
    cli_publication_clear(publication);
    publication->revision = revision;
    return kt_fail(diag, KETAMA_BAD_CONFIG, "revision %" PRId64 " in etcd cannot be used: %s; %s",
                   revision, cause.message, advice);
}

static ketama_status take_publication(cli_publication *publication, const cli_etcd *etcd,
                                      const cli_etcd_result *result, ketama_diag *diag)
{
    const cli_etcd_item *found = cli_etcd_find(result, cli_etcd_key(etcd, "pool"));
    if (found == NULL)
        return kt_fail(diag, KETAMA_NOT_FOUND, CLI_UNPUBLISHED_FORMAT, cli_etcd_pool(etcd));
    return cli_publication_decode(publication, found->value, found->revision, diag);
}

ketama_status cli_publication_read(cli_etcd *etcd, cli_publication *publication, ketama_diag *diag)
{
    *publication = (cli_publication){0};
    cli_etcd_result result;
    ketama_status status = cli_etcd_get(etcd, cli_etcd_key(etcd, "pool"), &result, diag);
    if (status == KETAMA_OK)
        status = take_publication(publication, etcd, &result, diag);
    cli_etcd_result_clear(&result);
    return status;
}

void cli_publication_clear(cli_publication *publication)
{
    cli_bundle_clear(&publication->bundle);
    free(publication->by);
    *publication = (cli_publication){0};
}

/* `result` has the pool and its lock, as the failed compares found them. */
static ketama_status explain(const cli_etcd *etcd, const cli_bundle *bundle, cli_revision expected,
                             const cli_pool_lock *lock, const cli_etcd_result *result,
                             cli_revision *revision, ketama_diag *diag)
{
    cli_publication found = {0};
    take_publication(&found, etcd, result, NULL);
    ketama_status status = KETAMA_OK;
    if (found.revision == expected)
        status = cli_pool_lock_judge(lock, etcd, cli_etcd_find(result, cli_etcd_key(etcd, "lock")),
                                     diag);
    if (found.revision != expected && cli_bundle_equal(bundle, &found.bundle))
        *revision = found.revision;
    else if (status == KETAMA_OK)
        status = cli_publication_refuse(&found, etcd, expected, diag);
    cli_publication_clear(&found);
    return status;
}

ketama_status cli_publication_refuse(const cli_publication *found, const cli_etcd *etcd,
                                     cli_revision expected, ketama_diag *diag)
{
    if (found->revision == 0)
        return kt_fail(diag, KETAMA_EXISTS,
                       "pool %s is not in etcd, though revision %" PRId64
                       " was expected; check --etcd and --pool",
                       cli_etcd_pool(etcd), expected);
    char instead[CLI_FIGURE_SIZE] = "so it is not new";
    if (expected != 0)
        snprintf(instead, sizeof instead, "not at %" PRId64, expected);
    return kt_fail(
        diag, KETAMA_EXISTS,
        "pool %s is at revision %" PRId64
        "%s%.100s, %s; fetch it with `ketama agent --once`, and make your change to that copy",
        cli_etcd_pool(etcd), found->revision, found->by != NULL ? " by " : "",
        found->by != NULL ? found->by : "", instead);
}

ketama_status cli_publish(cli_etcd *etcd, const cli_bundle *bundle, cli_revision expected,
                          const cli_pool_lock *lock, cli_revision *revision, ketama_diag *diag)
{
    char *by = cli_user_at_host();
    kt_buffer value = cli_publication_encode(
        &(cli_publication){.bundle = *bundle, .time = kt_wall_time(), .by = by});
    const char *pool_key = cli_etcd_key(etcd, "pool");
    const char *lock_key = cli_etcd_key(etcd, "lock");
    const cli_etcd_compare compares[] = {
        {.key = pool_key, .revision = expected},
        {.key = lock_key, .revision = cli_pool_lock_revision(lock)}};
    const cli_etcd_op put = {
        .verb = CLI_ETCD_PUT, .key = pool_key, .value = kt_buffer_span(&value)};
    const cli_etcd_op reads[] = {{.verb = CLI_ETCD_GET, .key = pool_key},
                                 {.verb = CLI_ETCD_GET, .key = lock_key}};
    const cli_etcd_txn txn = {compares, KT_COUNT(compares), &put, 1, reads, KT_COUNT(reads)};

    cli_etcd_result result;
    ketama_status status = cli_etcd_transact(etcd, &txn, &result, diag);
    if (status == KETAMA_OK && result.succeeded)
        *revision = result.revision;
    else if (status == KETAMA_OK)
        status = explain(etcd, bundle, expected, lock, &result, revision, diag);
    cli_etcd_result_clear(&result);
    kt_buffer_clear(&value);
    free(by);
    return status;
}
