/* etcd with TLS, client certificates and users. */
#include "etcd/rig.h"

#define CA "--etcd-ca etcd-ca.pem "
#define CERTIFICATE "--etcd-cert etcd-client.pem --etcd-key etcd-client.key "

static const struct {
    const char *flags, *message;
} refusals[] = {
    {CERTIFICATE, "TLS with etcd"},
    {"--etcd-ca etcd-client.pem " CERTIFICATE, "TLS with etcd"},
    {CA "--etcd-cert etcd-client.pem --etcd-key etcd-ca.key", "TLS with etcd"},
    {CA, "TLS with etcd"},
    {CA CERTIFICATE, "give --etcd-user"},
    {CA CERTIFICATE "--etcd-user fleet", "check --etcd-user and its password"},
    {CA "--etcd-cert etcd-ca.pem --etcd-key etcd-ca.key", "no common name"},
};

TEST(publish_and_agent_work_with_tls_and_a_login)
{
    test_etcd *cluster =
        test_start_etcd((test_etcd_options){.client_certificates = true, .auth = true});
    test_write("ketama.conf", POOL_A);
    for (size_t i = 0; i < KT_COUNT(refusals); i++) {
        test_outcome outcome =
            test_expect(3, "KETAMA_ETCD_PASSWORD=hunter2 ketama publish --pool web --etcd %s %s",
                        cluster->urls, refusals[i].flags);
        assert_contains(outcome.err, refusals[i].message);
        assert_lacks(outcome.err, "hunter2");
    }
    test_expect(
        0,
        "KETAMA_ETCD_PASSWORD=fleet-secret ketama publish --pool web --etcd %s " CA CERTIFICATE
        "--etcd-user fleet",
        cluster->urls);
    pid_t agent = start_agent("one", cluster->flags);
    cli_etcd *etcd = connect_with(cluster->flags);
    await(follows(etcd, "one", revision_of(etcd)));
    assert_status(cli_etcd_put(etcd, "/other", kt_span_of("x"), 0, &diag), KETAMA_DENIED);
    assert_contains(diag.message, "permission denied");

    /* A new password ends that user's tokens. Its file is as a Windows editor saves it. */
    test_write("new-password", "changed-secret\n");
    test_etcdctl(cluster, "user passwd fleet --interactive=false <new-password");
    test_replace("etcd-password", "\xef\xbb\xbf"
                                  "changed-secret\r\n");
    publish_text(etcd, POOL_B);
    test_etcd_restart(cluster, 0);
    cli_revision revision = publish_text(etcd, POOL_C);
    await(follows(etcd, "one", revision));
    ck_assert(has_text("one/ketama.conf", POOL_C));
    stop_agent(agent);
    ck_assert(!report_of(etcd, "one").alive);
    ck_assert(!has_logged("one", "-secret"));
    cli_etcd_close(etcd);
}
