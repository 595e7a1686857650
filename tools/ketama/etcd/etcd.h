/* A connection to an etcd cluster, through the JSON gateway of its v3 API.
 *
 * A connection is for one thread at a time. Another thread is given its own, from cli_etcd_copy(),
 * and neither ever waits for the other.
 *
 * A call blocks. It tries each endpoint in turn, waits out an election and logs in again as needed,
 * until the connection's timeout. It prints nothing, and fails with one of these:
 *
 *     KETAMA_UNAVAILABLE   no member answered in time; a write may still be applied
 *     KETAMA_DENIED        TLS, the login or a permission
 *     KETAMA_TOO_LARGE     over etcd's limit on a request's bytes or operations
 *     KETAMA_NOT_FOUND     the lease has expired
 *     KETAMA_SERVER_ERROR  any other refusal, or KETAMA_PROTOCOL_ERROR for a reply of no sense
 */
#ifndef CLI_ETCD_ETCD_H
#define CLI_ETCD_ETCD_H

#include "etcd/options.h"

typedef struct cli_etcd cli_etcd;

/* Checks CLI_ETCD_OPTIONS and sends nothing. Reports a failure and returns NULL; the exit status
 * for that is CLI_BAD_INPUT. Call it before starting threads. `call` must outlive the connection.
 */
cli_etcd *cli_etcd_open(const cli_call *call);

/* Another connection with the same options, timeout and stop descriptor. */
cli_etcd *cli_etcd_copy(const cli_etcd *etcd);

/* NULL is harmless. */
void cli_etcd_close(cli_etcd *etcd);

/* The value of --pool. */
const char *cli_etcd_pool(const cli_etcd *etcd);

void cli_etcd_set_timeout(cli_etcd *etcd, kt_time timeout);

/* While `descriptor` is readable, calls and watches give up at once. It is never read. -1 for none.
 */
void cli_etcd_stop_on(cli_etcd *etcd, int descriptor);
bool cli_etcd_is_stopped(const cli_etcd *etcd);

/* Sleeps until `deadline`, on the clock of kt_now(). False if it was stopped first. */
bool cli_etcd_pause(const cli_etcd *etcd, kt_time deadline);

/* From half of `duration` to all of it, at random, so that many hosts do not act in step. */
kt_time cli_etcd_jitter(cli_etcd *etcd, kt_time duration);

#endif
