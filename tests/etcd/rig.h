/* What these tests share: connections, pool files and agents. The pool is always called "web". */
#ifndef TEST_ETCD_RIG_H
#define TEST_ETCD_RIG_H

#include "etcd/reports.h"
#include "fleet/publication.h"
#include "support/etcd.h"
#include "support/files.h"

#define PATIENCE (30 * KT_SECOND)

#define POOL_KEY "/ketama/v1/web/pool"

/* Clients of these files follow the next in about half a second. */
#define QUICK "#: reload-interval = 10ms\n#: timeout = 10ms\n"
#define POOL_A QUICK "127.0.0.1:11211\n127.0.0.2:11211\n"
#define POOL_B POOL_A "127.0.0.3:11211\n"
#define POOL_C POOL_B "127.0.0.4:11211\n"

#define await(condition)                                                                    \
    test_poll(condition, PATIENCE, 20 * KT_MILLISECOND, "%s:%d: still false: %s", __FILE__, \
              __LINE__, #condition)

/* For a call that is given `&diag`. */
#define assert_ok(call) require((call) == KETAMA_OK, "%s:%d: %s", __FILE__, __LINE__, diag.message)
extern ketama_diag diag;

/* `flags` are as the tool takes them, each with a value. */
cli_etcd *connect_with(const char *flags);

/* A failure is explained in `diag`. */
ketama_status delete_key(cli_etcd *etcd, const char *key);

/* The value of a key, or NULL. */
const char *value_of(cli_etcd *etcd, const char *key);
cli_revision revision_of(cli_etcd *etcd);

/* The contents, or "" if there is no such file. */
const char *text_of(const char *path);
bool has_text(const char *path, const char *text);

/* Publishes this one file over whatever is there. */
cli_revision publish_text(cli_etcd *etcd, const char *text);

/* It keeps FOLDER/ketama.conf as host FOLDER, unless `flags` say otherwise, and logs to FOLDER.log.
 */
pid_t start_agent(const char *folder, const char *flags);
void stop_agent(pid_t agent);
bool has_logged(const char *folder, const char *text);

/* Its host is "" if there is none. */
cli_agent_report report_of(cli_etcd *etcd, const char *host);
bool follows(cli_etcd *etcd, const char *host, cli_revision revision);

#endif
