#include "etcd/kv.h"

#include "base/diag.h"
#include "cli/output.h"
#include "etcd/messages.h"
#include "etcd/request.h"

static json_t *spell_compares(const cli_etcd_compare *compares, size_t count)
{
    json_t *list = cli_need(json_array());
    for (size_t i = 0; i < count; i++) {
        json_t *compare = cli_etcd_keys(compares[i].key, compares[i].is_prefix);
        json_object_set_new(compare, "target", json_string("MOD"));
        json_object_set_new(compare, "result", json_string("EQUAL"));
        json_object_set_new(compare, "mod_revision", cli_etcd_number(compares[i].revision));
        json_array_append_new(list, compare);
    }
    return list;
}

static json_t *spell_ops(const cli_etcd_op *ops, size_t count)
{
    static const char *const names[] = {[CLI_ETCD_GET] = "request_range",
                                        [CLI_ETCD_PUT] = "request_put",
                                        [CLI_ETCD_DELETE] = "request_delete_range"};
    json_t *list = cli_need(json_array());
    for (size_t i = 0; i < count; i++) {
        json_t *op = cli_etcd_keys(ops[i].key, ops[i].is_prefix);
        if (ops[i].verb == CLI_ETCD_PUT) {
            json_object_set_new(op, "value", cli_etcd_bytes(ops[i].value));
            json_object_set_new(op, "lease", cli_etcd_number(ops[i].lease));
        }
        json_array_append_new(list, cli_need(json_pack("{so}", names[ops[i].verb], op)));
    }
    return list;
}

ketama_status cli_etcd_transact(cli_etcd *etcd, const cli_etcd_txn *txn, cli_etcd_result *result,
                                ketama_diag *diag)
{
    json_t *request =
        json_pack("{so so so}", "compare", spell_compares(txn->compares, txn->compare_count),
                  "success", spell_ops(txn->then, txn->then_count), "failure",
                  spell_ops(txn->otherwise, txn->otherwise_count));
    json_t *reply = NULL;
    ketama_status status = cli_etcd_request(etcd, "/v3/kv/txn", request, &reply, diag);
    *result = (cli_etcd_result){.revision = cli_etcd_revision_in(reply),
                                .succeeded = json_is_true(json_object_get(reply, "succeeded"))};
    const json_t *responses = json_object_get(reply, "responses");
    for (size_t i = 0; i < json_array_size(responses) && status == KETAMA_OK; i++) {
        const json_t *response = json_array_get(responses, i);
        status = cli_etcd_take_range(result, json_object_get(response, "response_range"), diag);
        result->deleted += (uint64_t)cli_etcd_number_in(
            json_object_get(response, "response_delete_range"), "deleted");
    }
    json_decref(reply);
    return status;
}

/* A transaction that only reads costs etcd no more than a range does. */
static ketama_status run_one(cli_etcd *etcd, cli_etcd_op op, cli_etcd_result *result,
                             ketama_diag *diag)
{
    return cli_etcd_transact(etcd, &(cli_etcd_txn){.then = &op, .then_count = 1}, result, diag);
}

ketama_status cli_etcd_get(cli_etcd *etcd, const char *key, cli_etcd_result *result,
                           ketama_diag *diag)
{
    return run_one(etcd, (cli_etcd_op){.verb = CLI_ETCD_GET, .key = key}, result, diag);
}

ketama_status cli_etcd_range(cli_etcd *etcd, const char *prefix, cli_etcd_result *result,
                             ketama_diag *diag)
{
    return run_one(etcd, (cli_etcd_op){.verb = CLI_ETCD_GET, .key = prefix, .is_prefix = true},
                   result, diag);
}

ketama_status cli_etcd_put(cli_etcd *etcd, const char *key, kt_span value, cli_lease lease,
                           ketama_diag *diag)
{
    cli_etcd_op put = {.verb = CLI_ETCD_PUT, .key = key, .value = value, .lease = lease};
    cli_etcd_result result;
    ketama_status status = run_one(etcd, put, &result, diag);
    cli_etcd_result_clear(&result);
    return status;
}

/* Each request about a lease is one number, and so is what we want of its reply. */
static ketama_status ask_of_lease(cli_etcd *etcd, const char *path, const char *given,
                                  int64_t number, const char *wanted, int64_t *answer,
                                  ketama_diag *diag)
{
    json_t *reply = NULL;
    ketama_status status = cli_etcd_request(
        etcd, path, json_pack("{so}", given, cli_etcd_number(number)), &reply, diag);
    *answer = cli_etcd_number_in(reply, wanted);
    json_decref(reply);
    return status;
}

ketama_status cli_etcd_grant(cli_etcd *etcd, kt_time ttl, cli_lease *lease, ketama_diag *diag)
{
    int64_t seconds = (ttl + KT_SECOND - 1) / KT_SECOND;
    ketama_status status = ask_of_lease(etcd, "/v3/lease/grant", "TTL", seconds, "ID", lease, diag);
    if (status == KETAMA_OK && *lease == 0)
        return kt_fail(
            diag, KETAMA_PROTOCOL_ERROR,
            "etcd's reply has no lease in it; check that --etcd leads to etcd 3.4 or later");
    return status;
}

ketama_status cli_etcd_keep_alive(cli_etcd *etcd, cli_lease lease, ketama_diag *diag)
{
    int64_t ttl = 0;
    ketama_status status =
        ask_of_lease(etcd, "/v3/lease/keepalive", "ID", lease, "TTL", &ttl, diag);
    if (status == KETAMA_OK && ttl <= 0)
        return kt_fail(diag, KETAMA_NOT_FOUND, "the lease in etcd has expired");
    return status;
}

ketama_status cli_etcd_revoke(cli_etcd *etcd, cli_lease lease, ketama_diag *diag)
{
    ketama_status status =
        ask_of_lease(etcd, "/v3/lease/revoke", "ID", lease, "ID", &(int64_t){0}, diag);
    return status == KETAMA_NOT_FOUND ? KETAMA_OK : status;
}
