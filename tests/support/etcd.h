/* A real etcd cluster, on this test's loopback address. It stops when the test ends. */
#ifndef TEST_SUPPORT_ETCD_H
#define TEST_SUPPORT_ETCD_H

#include "support/command.h"
#include "support/server.h"

enum { TEST_ETCD_MEMBER_LIMIT = 3 };

/* Zeroed, it is one member in plain text. */
typedef struct test_etcd_options {
    size_t members;           /* 1 or 3 */
    bool tls;                 /* its authority is etcd-ca.pem */
    bool client_certificates; /* it demands one, such as etcd-client.pem with etcd-client.key */
    bool auth;                /* user "fleet", with the password in etcd-password, has /ketama/ */
    const char *flags;        /* more arguments for etcd */
} test_etcd_options;

typedef struct test_etcd {
    test_etcd_options options;
    /* Where each takes clients. Kill, freeze and thaw them as any server, or put a relay before. */
    test_server *members[TEST_ETCD_MEMBER_LIMIT];
    test_server *peers[TEST_ETCD_MEMBER_LIMIT];
    size_t count;
    const char *folder; /* the scratch folder, which has the files above, the data and the logs */
    const char *urls;   /* with commas */
    const char *flags;  /* all that the tool needs but --pool: "--etcd URLS" and any credentials */
} test_etcd;

/* Returns once it has a leader. */
test_etcd *test_start_etcd(test_etcd_options options);

/* The index of the leader, once a running member says that it is. None may be frozen. */
size_t test_etcd_leader(const test_etcd *etcd);

/* Returns the index of the member that it killed, and does not wait for an election. */
size_t test_etcd_kill_leader(test_etcd *etcd);

/* Starts a member again with the data in etcd-INDEX.data, or afresh if that is gone. Returns once
 * it listens. */
void test_etcd_restart(test_etcd *etcd, size_t member);

/* Runs etcdctl with these arguments, as root, on the running members. It must succeed. */
test_outcome test_etcdctl(const test_etcd *etcd, const char *format, ...) KT_PRINTF(2);

#endif
