/* What the commands say of options that cannot work. None of these needs an etcd. */
#include "etcd/rig.h"

#define URL "--etcd http://$ADDRESS "
#define SECURE "--etcd https://$ADDRESS --pool web "
#define PLAIN URL "--pool web "

static const struct {
    const char *arguments;
    int status;
    const char *message;
} cases[] = {
    {"publish --pool web", 2, "give --etcd URL"},
    {"publish " URL, 2, "give --pool NAME"},
    {"publish --pool web --etcd $ADDRESS", 2, "takes an http or https URL"},
    {"publish --pool web --etcd file://$PWD/ketama.conf", 2, "takes an http or https URL"},
    {"publish --pool web --etcd http://$ADDRESS,", 2, "takes an http or https URL"},
    {"publish --pool web --etcd http://127.0.0.1:99999", 2, "takes an http or https URL"},
    {"publish --pool web --etcd \"http://$ADDRESS/?a\"", 2, "takes an http or https URL"},
    {"publish --pool web --etcd http://me:hunter2,hunter2@$ADDRESS", 2, "--etcd-password-file"},
    {"publish " URL "--pool web/agents", 2, "--pool takes"},
    {"publish " URL "--pool ..", 2, "--pool takes"},
    {"publish " URL "--pool ''", 2, "--pool takes"},
    {"publish " PLAIN "--etcd-ca ketama.conf", 2, "needs an https URL"},
    {"publish " SECURE "--etcd-ca none.pem", 2, "cannot read --etcd-ca none.pem"},
    {"publish " SECURE "--etcd-key ketama.conf", 2, "--etcd-key needs --etcd-cert"},
    {"publish " PLAIN "--etcd-user me:hunter2", 2, "KETAMA_ETCD_PASSWORD"},
    {"publish " PLAIN "--etcd-user me --etcd-password-file hunter2", 2,
     "cannot read the file given to --etcd-password-file"},
    {"publish " PLAIN "--etcd-password=hunter2", 2, "option"},
    {"publish " PLAIN "--etcd-timeout off", 2, "1ms to 1h"},
    {"publish " PLAIN "--if-revision -1", 2, "whole number"},
    {"publish " PLAIN, 3, "cannot reach etcd at http://127."},
    {"agent " PLAIN, 2, "give -c FILE"},
    {"agent " PLAIN "-c ketama.conf --host a/b", 2, "--host takes"},
    {"agent " PLAIN "-c ketama.conf --silent-after 10ms", 2, "1s to 1h"},
    {"agent " PLAIN "-c none/ketama.conf", 2, "the pool file's folder must exist"},
    {"agent " PLAIN "-c .", 2, "not a regular file"},
    {"agent " PLAIN "-c ketama.conf --once", 3, "cannot reach etcd"},
};

TEST(a_bad_option_is_named_and_no_password_is_shown)
{
    test_write("ketama.conf", POOL_A);
    const char *nobody = test_reserve_server()->address;
    for (size_t i = 0; i < KT_COUNT(cases); i++) {
        test_outcome outcome =
            test_expect(cases[i].status, "ADDRESS=%s; ketama %s", nobody, cases[i].arguments);
        assert_contains(outcome.err, cases[i].message);
        assert_lacks(outcome.err, "hunter2");
    }
    ck_assert(has_text("ketama.conf", POOL_A));
}
