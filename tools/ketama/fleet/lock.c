#include "fleet/lock.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "base/signals.h"
#include "cli/output.h"
#include "etcd/keys.h"
#include "fleet/identity.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define RENEWAL_INTERVAL (CLI_POOL_LOCK_TTL / 5)
#define RETRY_INTERVAL (200 * KT_MILLISECOND)

enum { FORMAT = 1 };

struct cli_pool_lock {
    cli_etcd *etcd;
    cli_lease lease;
    cli_revision revision;

    cli_etcd *renewals; /* the thread's connection; NULL until that runs */
    pthread_t thread;
    int stop;
};

/* A failure is not the end: a new leader gives every lease its whole time again. */
static void *renew(void *context)
{
    const cli_pool_lock *lock = context;
    while (cli_etcd_pause(lock->renewals, kt_now() + RENEWAL_INTERVAL))
        cli_etcd_keep_alive(lock->renewals, lock->lease, NULL);
    return NULL;
}

static ketama_status start_renewing(cli_pool_lock *lock, ketama_diag *diag)
{
    if ((lock->stop = eventfd(0, EFD_CLOEXEC)) < 0)
        return kt_fail(diag, KETAMA_IO_ERROR, "cannot start renewing the lock in etcd: %s",
                       kt_errno_text(errno));
    lock->renewals = cli_etcd_copy(lock->etcd);
    cli_etcd_stop_on(lock->renewals, lock->stop);
    cli_etcd_set_timeout(lock->renewals, CLI_POOL_LOCK_TTL);

    sigset_t former = kt_block_signals();
    int error = pthread_create(&lock->thread, NULL, renew, lock);
    pthread_sigmask(SIG_SETMASK, &former, NULL);
    if (error == 0)
        return KETAMA_OK;
    cli_etcd_close(lock->renewals);
    lock->renewals = NULL;
    return kt_fail(diag, KETAMA_IO_ERROR, "cannot start renewing the lock in etcd: %s",
                   kt_errno_text(error));
}

static char *describe_holder(void)
{
    char *user = cli_user_at_host();
    kt_buffer holder = {0};
    kt_buffer_printf(&holder, "%s, process %d", user, (int)getpid());
    json_t *object = cli_need(
        json_pack("{si so}", "format", FORMAT, "holder", cli_json_text(kt_buffer_span(&holder))));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    kt_buffer_clear(&holder);
    free(user);
    return cli_need(text);
}

static ketama_status try_to_take(cli_pool_lock *lock, const char *holder, ketama_diag *diag)
{
    const char *key = cli_etcd_key(lock->etcd, "lock");
    const cli_etcd_txn txn = {
        .compares = &(cli_etcd_compare){.key = key, .revision = 0},
        .compare_count = 1,
        .then = &(cli_etcd_op){.verb = CLI_ETCD_PUT,
                               .key = key,
                               .value = kt_span_of(holder),
                               .lease = lock->lease},
        .then_count = 1,
        .otherwise = &(cli_etcd_op){.verb = CLI_ETCD_GET, .key = key},
        .otherwise_count = 1,
    };
    cli_etcd_result result;
    ketama_status status = cli_etcd_transact(lock->etcd, &txn, &result, diag);
    const cli_etcd_item *found = cli_etcd_find(&result, key);
    if (found != NULL && found->lease == lock->lease) /* by a try whose reply was lost */
        lock->revision = found->revision;
    else if (result.succeeded)
        lock->revision = result.revision;
    else if (status == KETAMA_OK)
        status = cli_pool_lock_judge(NULL, lock->etcd, found, diag);
    cli_etcd_result_clear(&result);
    return status;
}

ketama_status cli_pool_lock_take(cli_pool_lock **out, cli_etcd *etcd, kt_time patience,
                                 ketama_diag *diag)
{
    cli_pool_lock *lock = cli_need(malloc(sizeof *lock));
    *lock = (cli_pool_lock){.etcd = etcd, .stop = -1};
    kt_time give_up = kt_now() + patience;
    char *holder = describe_holder();
    ketama_status status = cli_etcd_grant(etcd, CLI_POOL_LOCK_TTL, &lock->lease, diag);
    if (status == KETAMA_OK)
        status = start_renewing(lock, diag);
    if (status == KETAMA_OK)
        status = try_to_take(lock, holder, diag);
    while (status == KETAMA_EXISTS && kt_now() < give_up &&
           cli_etcd_pause(etcd, kt_now() + RETRY_INTERVAL))
        status = try_to_take(lock, holder, diag);
    free(holder);
    *out = status == KETAMA_OK ? lock : NULL;
    if (status != KETAMA_OK)
        cli_pool_lock_release(lock);
    return status;
}

void cli_pool_lock_release(cli_pool_lock *lock)
{
    if (lock == NULL)
        return;
    if (lock->renewals != NULL) {
        eventfd_write(lock->stop, 1);
        pthread_join(lock->thread, NULL);
        /* If this fails, the lease runs out. */
        cli_etcd_stop_on(lock->renewals, -1);
        cli_etcd_revoke(lock->renewals, lock->lease, NULL);
        cli_etcd_close(lock->renewals);
    }
    if (lock->stop >= 0)
        close(lock->stop);
    free(lock);
}

cli_revision cli_pool_lock_revision(const cli_pool_lock *lock)
{
    return lock != NULL ? lock->revision : 0;
}

ketama_status cli_pool_lock_judge(const cli_pool_lock *lock, const cli_etcd *etcd,
                                  const cli_etcd_item *found, ketama_diag *diag)
{
    if ((found != NULL ? found->revision : 0) == cli_pool_lock_revision(lock))
        return KETAMA_OK;
    if (lock != NULL)
        return kt_fail(diag, KETAMA_EXISTS,
                       "the lock on pool %s was lost, probably because etcd was unreachable for "
                       "several seconds; run the command again",
                       cli_etcd_pool(etcd));
    json_t *object = json_loadb(found->value.start, found->value.length, 0, NULL);
    const char *holder = json_string_value(json_object_get(object, "holder"));
    kt_diag_write(diag, NULL, 0,
                  "pool %s is locked by a rollout (%.100s); wait until that rollout ends",
                  cli_etcd_pool(etcd), holder != NULL ? holder : "unknown");
    json_decref(object);
    return KETAMA_EXISTS;
}

static ketama_status check(const cli_pool_lock *lock, cli_etcd *etcd, ketama_diag *diag)
{
    const char *key = cli_etcd_key(etcd, "lock");
    cli_etcd_result result;
    ketama_status status = cli_etcd_get(etcd, key, &result, diag);
    if (status == KETAMA_OK)
        status = cli_pool_lock_judge(lock, etcd, cli_etcd_find(&result, key), diag);
    cli_etcd_result_clear(&result);
    return status;
}

ketama_status cli_pool_lock_check(const cli_pool_lock *lock, ketama_diag *diag)
{
    return check(lock, lock->etcd, diag);
}

ketama_status cli_pool_lock_check_free(cli_etcd *etcd, ketama_diag *diag)
{
    return check(NULL, etcd, diag);
}
