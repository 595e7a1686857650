#include "sync/once.h"

#include "edit/edit.h"
#include "poolfile/claim.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "sync/remarks.h"

#include <stdlib.h>
#include <unistd.h>

typedef struct sync_edit {
    cli_change change;
    cli_discovery *source;
    cli_newcomer newcomer;
    cli_roster answer;
    bool changes_pool;
} sync_edit;

static json_t *report_of(const cli_turnover *turnover, const cli_discovery *source)
{
    json_t *added = json_array();
    json_t *removed = json_array();
    for (uint32_t i = 0; i < turnover->joiner_count; i++)
        json_array_append_new(added, cli_json_text(kt_span_of(turnover->joiners[i]->address)));
    for (uint32_t i = 0; i < turnover->leaver_count; i++) {
        const char *address = ketama_pool_address(turnover->pool, turnover->leavers[i]);
        json_array_append_new(removed, cli_json_text(kt_span_of(address)));
    }
    json_t *version = source->find == cli_find_cluster
                          ? json_integer((json_int_t)KT_MIN(source->version, INT64_MAX))
                          : json_null();
    return cli_need(
        json_pack("{so so so}", "added", added, "removed", removed, "config_version", version));
}

static cli_exit apply(cli_change *change, const ketama_pool *pool, cli_text *text)
{
    sync_edit *edit = KT_OWNER(change, sync_edit, change);
    cli_turnover turnover = cli_turnover_of(pool, &edit->answer);
    ketama_diag diag;
    bool is_allowed = cli_turnover_is_allowed(&turnover, edit->source, &diag);
    if (is_allowed) {
        cli_remark_on_turnover(&turnover, edit->source);
        cli_rewrite(text, &turnover, edit->newcomer);
        edit->changes_pool = !cli_turnover_is_none(&turnover);
        change->report = report_of(&turnover, edit->source);
    }
    cli_turnover_clear(&turnover);
    return is_allowed ? CLI_DONE : cli_fail(CLI_NEGATIVE, "%s", diag.message);
}

/* The file is not locked meanwhile, so that a slow answer holds no other edit up. */
static cli_exit look_up(sync_edit *edit, const char *path)
{
    ketama_pool *pool = cli_load_pool(path);
    if (pool == NULL || !cli_has_own_servers(pool)) {
        ketama_pool_release(pool);
        return CLI_BAD_INPUT;
    }
    ketama_diag diag;
    ketama_status status = cli_discover(edit->source, pool, -1, &edit->answer, &diag);
    ketama_pool_release(pool);
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, &diag);
}

/* `handoff draft` leaves a record beside its copy; see live/handoff_base.h. */
static bool is_draft(const char *path)
{
    char *record = cli_hidden_beside_target(path, "base");
    bool exists = access(record, F_OK) == 0;
    free(record);
    return exists;
}

cli_exit cli_sync_once(const cli_call *call, cli_discovery *source, cli_newcomer newcomer)
{
    sync_edit edit = {.change = {.apply = apply}, .source = source, .newcomer = newcomer};
    const char *path = cli_config_path(call);
    cli_exit status = look_up(&edit, path);
    if (status == CLI_DONE)
        status = cli_edit_by(call, &edit.change);
    if (status == CLI_DONE && edit.changes_pool && !is_draft(path))
        cli_note("on a live pool, the keys that move will miss, and a server that rejoins may "
                 "serve stale values. To avoid both, use --watch. Or run `ketama handoff draft "
                 "new.conf`, sync with -c new.conf, then run `ketama rollout new.conf`");
    json_decref(edit.change.report);
    cli_roster_clear(&edit.answer);
    return status;
}
