#include "fleet/presence.h"

#include "base/diag.h"
#include "cli/output.h"
#include "config/file.h"
#include "daemon/log.h"
#include "etcd/keys.h"
#include "fleet/folder.h"
#include "hash/hash.h"

#include <inttypes.h>
#include <stdlib.h>

#define FIRST_PAUSE (250 * KT_MILLISECOND)
#define PARTING_TIMEOUT (2 * KT_SECOND)

enum { RENEWALS_IN_A_TTL = 3, RENEWALS_FOR_A_CHECK = 6, WRITE_TRIES = 3 };

struct cli_presence {
    cli_etcd *etcd;
    const char *host;
    kt_time ttl;
    char lasting_key[CLI_ETCD_KEY_SIZE];
    char leased_key[CLI_ETCD_KEY_SIZE];
    char leased_prefix[CLI_ETCD_KEY_SIZE]; /* of every agent with this host name */

    cli_lease lease;
    cli_revision revision; /* of the leased key */
    char *shown;           /* the report that etcd has, less its time; NULL if it may have none */
    unsigned renewals;     /* since the keys were last seen */
    bool has_duplicate;
    kt_time due;   /* of the next renewal, or of the next try after a failure */
    kt_time pause; /* 0 unless the last try failed */
};

/* The same for an agent that is started again, which so takes over its own key at once. It differs
 * for another file or container, and for a machine made from the same image. */
static uint64_t instance_of(const char *path)
{
    kt_buffer facts = {0};
    kt_file_read("/proc/sys/kernel/random/boot_id", &facts, NULL, NULL);
    char *folder = cli_need(kt_path_beside(path, "."));
    kt_stamp stamp = kt_stamp_of(folder);
    kt_buffer_printf(&facts, "%" PRIu64 " %" PRIu64 " %s", stamp.device, stamp.inode,
                     kt_base_name(path));
    uint64_t instance = kt_xxh3(facts.data, facts.length, 0);
    free(folder);
    kt_buffer_clear(&facts);
    return instance;
}

cli_presence *cli_presence_open(cli_etcd *etcd, const char *host, const char *path, kt_time ttl)
{
    cli_presence *presence = cli_need(malloc(sizeof *presence));
    *presence = (cli_presence){.etcd = etcd, .host = host, .ttl = ttl};
    cli_etcd_spell_key(presence->lasting_key, etcd, "agents/%s", host);
    cli_etcd_spell_key(presence->leased_prefix, etcd, "alive/%s/", host);
    cli_etcd_spell_key(presence->leased_key, etcd, "alive/%s/%016" PRIx64, host, instance_of(path));
    return presence;
}

static void forget_what_is_shown(cli_presence *presence)
{
    free(presence->shown);
    presence->shown = NULL;
}

/* `found` has the host's keys, as a read or a write has just left them. */
static void take_keys(cli_presence *presence, const cli_etcd_result *found)
{
    const cli_etcd_item *own = cli_etcd_find(found, presence->leased_key);
    if (own == NULL || own->revision != presence->revision ||
        cli_etcd_find(found, presence->lasting_key) == NULL)
        forget_what_is_shown(presence);
    presence->revision = own != NULL ? own->revision : 0;
    presence->renewals = 0;

    bool has_duplicate = false;
    for (size_t i = 0; i < found->count; i++)
        has_duplicate |= &found->items[i] != own && found->items[i].lease != 0;
    if (has_duplicate && !presence->has_duplicate)
        cli_log(CLI_ERROR, "%s: " CLI_AGENT_DUPLICATE_ERROR, presence->host);
    presence->has_duplicate = has_duplicate;
}

/* Reads the host's keys, after writing `value` unless that is NULL. The compare keeps a write that
 * timed out from undoing a later one. */
static ketama_status exchange(cli_presence *presence, const char *value, bool *wrote,
                              ketama_diag *diag)
{
    kt_span report = kt_span_of(value != NULL ? value : "");
    const cli_etcd_op ops[] = {
        {.verb = CLI_ETCD_PUT, .key = presence->lasting_key, .value = report},
        {.verb = CLI_ETCD_PUT,
         .key = presence->leased_key,
         .value = report,
         .lease = presence->lease},
        {.verb = CLI_ETCD_GET, .key = presence->lasting_key},
        {.verb = CLI_ETCD_GET, .key = presence->leased_prefix, .is_prefix = true},
    };
    const cli_etcd_op *reads = &ops[2];
    const cli_etcd_compare is_as_seen = {.key = presence->leased_key,
                                         .revision = presence->revision};
    const cli_etcd_txn write = {&is_as_seen, 1, ops, KT_COUNT(ops), reads, 2};
    const cli_etcd_txn read = {.then = reads, .then_count = 2};
    cli_etcd_result found;
    ketama_status status =
        cli_etcd_transact(presence->etcd, value != NULL ? &write : &read, &found, diag);
    *wrote = found.succeeded;
    if (status == KETAMA_OK)
        take_keys(presence, &found);
    cli_etcd_result_clear(&found);
    return status;
}

static ketama_status renew(cli_presence *presence, ketama_diag *diag)
{
    presence->due = kt_now() + presence->ttl / RENEWALS_IN_A_TTL;
    presence->renewals++;
    ketama_status status = presence->lease != 0
                               ? cli_etcd_keep_alive(presence->etcd, presence->lease, diag)
                               : KETAMA_NOT_FOUND;
    if (status == KETAMA_NOT_FOUND) {
        forget_what_is_shown(presence);
        presence->revision = 0;
        status = cli_etcd_grant(presence->etcd, presence->ttl, &presence->lease, diag);
        /* Agents that start together drift apart here. */
        presence->due =
            kt_now() + cli_etcd_jitter(presence->etcd, presence->ttl / RENEWALS_IN_A_TTL);
    }
    if (status == KETAMA_OK && presence->shown != NULL &&
        presence->renewals >= RENEWALS_FOR_A_CHECK)
        status = exchange(presence, NULL, &(bool){false}, diag);
    return status;
}

static ketama_status show(cli_presence *presence, cli_agent_report report, ketama_diag *diag)
{
    report.time = 0;
    char *timeless = cli_agent_report_encode(&report);
    if (presence->shown != NULL && strcmp(presence->shown, timeless) == 0) {
        free(timeless);
        return KETAMA_OK;
    }
    forget_what_is_shown(presence);
    report.time = kt_wall_time();
    char *value = cli_agent_report_encode(&report);
    ketama_status status = KETAMA_OK;
    bool wrote = false;
    for (int i = 0; i < WRITE_TRIES && status == KETAMA_OK && !wrote; i++)
        status = exchange(presence, value, &wrote, diag);
    if (status == KETAMA_OK && !wrote)
        status = kt_fail(diag, KETAMA_EXISTS, CLI_AGENT_DUPLICATE_ERROR);
    free(value);
    presence->shown = timeless;
    if (status != KETAMA_OK)
        forget_what_is_shown(presence);
    return status;
}

kt_time cli_presence_keep(cli_presence *presence, const cli_agent_report *report)
{
    bool is_due = kt_now() >= presence->due;
    if (presence->pause > 0 && !is_due)
        return presence->due;
    ketama_diag diag;
    ketama_status status = is_due ? renew(presence, &diag) : KETAMA_OK;
    if (status == KETAMA_OK)
        status = show(presence, *report, &diag);
    if (status == KETAMA_OK) {
        if (presence->pause > 0)
            cli_log(CLI_INFO, "reporting to etcd again");
        presence->pause = 0;
        return presence->due;
    }
    if (presence->pause == 0 && !cli_etcd_is_stopped(presence->etcd))
        cli_log(CLI_WARNING, "cannot report to etcd, so this host may show as silent; retrying: %s",
                diag.message);
    presence->pause =
        KT_MIN(KT_MAX(2 * presence->pause, FIRST_PAUSE), presence->ttl / RENEWALS_IN_A_TTL);
    return presence->due = kt_now() + cli_etcd_jitter(presence->etcd, presence->pause);
}

void cli_presence_recheck(cli_presence *presence)
{
    presence->due = 0;
    presence->renewals = RENEWALS_FOR_A_CHECK;
}

void cli_presence_close(cli_presence *presence)
{
    if (presence->lease != 0) {
        cli_etcd_stop_on(presence->etcd, -1);
        cli_etcd_set_timeout(presence->etcd, PARTING_TIMEOUT);
        cli_etcd_revoke(presence->etcd, presence->lease, NULL);
    }
    free(presence->shown);
    free(presence);
}
