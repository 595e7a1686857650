#include "support/etcd.h"

#include "base/clock.h"
#include "support/files.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define ELECTION_LIMIT (60 * KT_SECOND)
#define NEW_KEY "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
#define SIGNED "-CA etcd-ca.pem -CAkey etcd-ca.key -addext basicConstraints=CA:FALSE "

/* The client's has no common name, which the gateway refuses once there are users. */
static void make_certificates(const char *host)
{
    test_expect(0,
                NEW_KEY "-subj /CN=authority.invalid -addext basicConstraints=CA:TRUE "
                        "-keyout etcd-ca.key -out etcd-ca.pem && " NEW_KEY SIGNED
                        "-subj /O=etcd -addext subjectAltName=IP:%s "
                        "-keyout etcd-server.key -out etcd-server.pem && " NEW_KEY SIGNED
                        "-subj /O=fleet -keyout etcd-client.key -out etcd-client.pem",
                host);
}

static const char *url_of(const test_etcd *etcd, size_t member)
{
    return test_format("%s://%s", etcd->options.tls ? "https" : "http",
                       etcd->members[member]->address);
}

static const char *joined(const char *list, const char *more)
{
    return test_format("%s%s%s", list, list[0] != '\0' ? "," : "", more);
}

static const char *security_flags(const test_etcd *etcd)
{
    if (!etcd->options.tls)
        return "";
    return test_format("--cert-file etcd-server.pem --key-file etcd-server.key %s",
                       etcd->options.client_certificates
                           ? "--client-cert-auth --trusted-ca-file etcd-ca.pem"
                           : "");
}

void test_etcd_restart(test_etcd *etcd, size_t member)
{
    const char *cluster = "";
    for (size_t i = 0; i < etcd->count; i++)
        cluster = joined(cluster, test_format("m%zu=http://%s", i, etcd->peers[i]->address));
    const char *url = url_of(etcd, member);
    const char *peer = etcd->peers[member]->address;
    /* A lone member waits for nobody, while three on a busy machine must not lose each other. */
    int heartbeat = etcd->count == 1 ? 10 : 50;
    test_kill_server(etcd->members[member]);
    test_launch(etcd->members[member],
                test_format("exec env -C %s etcd --name m%zu --data-dir etcd-%zu.data "
                            "--listen-client-urls %s --advertise-client-urls %s "
                            "--listen-peer-urls http://%s --initial-advertise-peer-urls http://%s "
                            "--initial-cluster %s --heartbeat-interval %d --election-timeout %d "
                            "--bcrypt-cost 4 --unsafe-no-fsync %s %s >>%s/etcd-%zu.log 2>&1",
                            etcd->folder, member, member, url, url, peer, peer, cluster, heartbeat,
                            10 * heartbeat, security_flags(etcd),
                            etcd->options.flags != NULL ? etcd->options.flags : "", etcd->folder,
                            member));
}

static const char *etcdctl_command(const test_etcd *etcd)
{
    const char *running = "";
    for (size_t i = 0; i < etcd->count; i++) {
        if (etcd->members[i]->process != 0)
            running = joined(running, url_of(etcd, i));
    }
    const char *tls = test_format("--cacert %s/etcd-ca.pem --cert %s/etcd-client.pem "
                                  "--key %s/etcd-client.key",
                                  etcd->folder, etcd->folder, etcd->folder);
    return test_format("ETCDCTL_API=3 etcdctl --dial-timeout 20s --command-timeout 20s "
                       "--endpoints %s %s %s",
                       running, etcd->options.tls ? tls : "",
                       etcd->options.auth ? "--user root:root-secret" : "");
}

test_outcome test_etcdctl(const test_etcd *etcd, const char *format, ...)
{
    char *arguments = NULL;
    va_list args;
    va_start(args, format);
    int length = vasprintf(&arguments, format, args);
    va_end(args);
    test_keep(length >= 0 ? arguments : NULL);
    return test_expect(0, "%s %s", etcdctl_command(etcd), arguments);
}

size_t test_etcd_leader(const test_etcd *etcd)
{
    for (kt_time give_up = kt_now() + ELECTION_LIMIT;; kt_sleep(50 * KT_MILLISECOND)) {
        /* A line has the URL and, in a later column, whether that member leads. */
        const char *leader =
            test_run("%s endpoint status | grep -m1 ', true, false, '", etcdctl_command(etcd)).out;
        for (size_t i = 0; i < etcd->count; i++) {
            if (kt_span_starts(kt_span_of(leader), url_of(etcd, i)))
                return i;
        }
        require(kt_now() < give_up, "etcd has no leader; see its log:\n%.2000s",
                test_run("tail -n 10 %s/etcd-0.log", etcd->folder).out);
    }
}

size_t test_etcd_kill_leader(test_etcd *etcd)
{
    size_t leader = test_etcd_leader(etcd);
    test_kill_server(etcd->members[leader]);
    return leader;
}

static void enable_auth(test_etcd *etcd)
{
    static const char *const steps[] = {
        "user add root:root-secret",
        "user grant-role root root",
        "user add fleet:fleet-secret",
        "role add fleet",
        "role grant-permission fleet --prefix readwrite /ketama/",
        "user grant-role fleet fleet",
        "auth enable",
    };
    for (size_t i = 0; i < KT_COUNT(steps); i++)
        test_etcdctl(etcd, "%s", steps[i]);
    test_write("etcd-password", "fleet-secret\n");
    etcd->options.auth = true;
    etcd->flags = test_format("%s --etcd-user fleet --etcd-password-file %s/etcd-password",
                              etcd->flags, etcd->folder);
}

test_etcd *test_start_etcd(test_etcd_options options)
{
    require(options.members <= TEST_ETCD_MEMBER_LIMIT, "too many members");
    test_etcd *etcd = test_keep(malloc(sizeof *etcd));
    *etcd = (test_etcd){.options = options,
                        .count = KT_MAX(options.members, 1),
                        .folder = test_keep(getcwd(NULL, 0)),
                        .urls = ""};
    etcd->options.tls |= options.client_certificates;
    etcd->options.auth = false; /* until it has its users */
    for (size_t i = 0; i < etcd->count; i++) {
        etcd->members[i] = test_reserve_server();
        etcd->peers[i] = test_reserve_server();
        etcd->urls = joined(etcd->urls, url_of(etcd, i));
    }
    etcd->flags = test_format("--etcd %s", etcd->urls);
    if (etcd->options.tls) {
        make_certificates(etcd->members[0]->host);
        etcd->flags = test_format("%s --etcd-ca %s/etcd-ca.pem", etcd->flags, etcd->folder);
    }
    if (options.client_certificates)
        etcd->flags = test_format("%s --etcd-cert %s/etcd-client.pem --etcd-key %s/etcd-client.key",
                                  etcd->flags, etcd->folder, etcd->folder);
    for (size_t i = 0; i < etcd->count; i++)
        test_etcd_restart(etcd, i);
    test_etcd_leader(etcd);
    if (options.auth)
        enable_auth(etcd);
    return etcd;
}
