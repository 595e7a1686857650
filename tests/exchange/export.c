#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <math.h>
#include <signal.h>

#define SERVERS "127.0.0.1:11211 1\n127.0.0.2:11211 2\n"
#define LIBMEMCACHED "#: dialect = libmemcached\n"

static const struct {
    const char *target;
    const char *pool;
    const char *remark;
} mismatches[] = {
    {"php-memcached", SERVERS, "the pool's dialect is libketama"},
    {"twemproxy", "#: dialect = dalli\n" SERVERS, "would send about "},
    {"pylibmc", LIBMEMCACHED "#: pin = 1/1\n" SERVERS, "ignores the pin"},
    {"libmemcached", LIBMEMCACHED SERVERS "127.0.0.3 name=c\n", "cannot use name="},
    {"pylibmc", "#: dialect = twemproxy\n#: hash-tag = {}\n" SERVERS, "has no hash tag"},
    {"pylibmc", LIBMEMCACHED "/a.sock 1\n/b.sock 2\n", "cannot use the pool's exact weights"},
    {"twemproxy", "#: replicas = 2\n" SERVERS, "would not follow the replicas directive on line 1"},
    {"pylibmc", LIBMEMCACHED "#: namespace = a\n" SERVERS, "the namespace directive on line 2"},
    {"twemproxy", "#: tls = yes\n" SERVERS, "would not follow the tls directive"},
    {"twemproxy", "#: tls-ca-file = ca.pem\n" SERVERS,
     "would not follow the tls-ca-file directive"},
    {"libmemcached", LIBMEMCACHED "#: namespace = a\"b\n" SERVERS, "the namespace directive"},
    {"php-memcached", LIBMEMCACHED "#: namespace = caf\xc3\xa9\n" SERVERS, "ASCII characters"},
};

TEST_EACH(export_prints_a_mismatch_only_when_forced, KT_COUNT(mismatches))
{
    test_write("ketama.conf", mismatches[row].pool);
    test_outcome refused = test_expect(1, "ketama export %s", mismatches[row].target);
    assert_contains(refused.err, mismatches[row].remark);
    ck_assert_str_eq(refused.out, "");
    test_outcome forced = test_expect(0, "ketama export %s --force", mismatches[row].target);
    assert_contains(forced.err, mismatches[row].remark);
    ck_assert_uint_gt(forced.out_length, 0);
}

TEST(a_directive_that_is_switched_off_is_no_mismatch)
{
    test_write("ketama.conf", "#: replicas = 1\n#: failover = off\n#: tls = no\n"
                              "#: namespace-hashed = yes\n" LIBMEMCACHED SERVERS);
    ck_assert_str_eq(test_expect(0, "ketama export pylibmc").err, "");
}

TEST(a_refusal_in_json_has_the_exact_share_and_no_text)
{
    const char *pinned = LIBMEMCACHED "#: pin = 1/1\n" SERVERS;
    ketama_change change;
    assert_status(
        ketama_pool_diff(test_pool(pinned), test_pool(LIBMEMCACHED SERVERS), &change, NULL),
        KETAMA_OK);
    test_write("ketama.conf", pinned);
    json_t *report = test_json(test_expect(1, "ketama export php-memcached --json").out);
    ck_assert(change.moved > 0 &&
              fabs(test_json_number(report, "stock_disagreement") - change.moved) < 1e-9);
    ck_assert(json_is_false(json_object_get(report, "sampled")));
    ck_assert(json_is_null(json_object_get(report, "text")));
    ck_assert_uint_eq(json_array_size(json_object_get(report, "problems")), 1);
}

TEST(export_knows_that_libmemcached_aborts_at_101_servers)
{
    test_write("ketama.conf", LIBMEMCACHED);
    test_expect(0, "seq -f 127.0.0.%%g 100 >> ketama.conf && ketama export pylibmc");
    test_expect(0, "echo 127.0.0.101 >> ketama.conf && ketama export twemproxy");
    assert_contains(test_expect(1, "ketama export php-memcached").err, "aborts");
    assert_contains(test_expect(1, "ketama export pylibmc").err, "aborts");
    assert_contains(test_expect(1, "ketama export libmemcached").err, "aborts");
}

static const struct {
    const char *arguments;
    const char *pool;
    const char *reason;
} impossible[] = {
    {"libmemcached", "[::1]:7\n", "ketama.conf:1: cannot export [::1]:7 to libmemcached"},
    {"libmemcached", "m1\n", "three characters"},
    {"libmemcached", "Random\n", "keywords"},
    {"libmemcached", "/a\"b\n", "a quote"},
    {"pylibmc", SERVERS "/m.sock\n", "ketama.conf:3: cannot export /m.sock to pylibmc"},
    {"twemproxy", "/a:b\n", "a colon"},
    {"twemproxy --listen 22121", SERVERS, "HOST:PORT"},
    {"twemproxy --pool \"$(printf 'a\\nb')\"", SERVERS, "a control character"},
    {"pylibmc --pool web", SERVERS, "only for twemproxy"},
    {"dalli", SERVERS, "unknown target"},
};

TEST_EACH(force_never_writes_what_the_target_cannot_read, KT_COUNT(impossible))
{
    test_write("ketama.conf", impossible[row].pool);
    test_outcome result = test_expect(2, "ketama export --force %s", impossible[row].arguments);
    assert_contains(result.err, impossible[row].reason);
    ck_assert_str_eq(result.out, "");
}

#define ODD_PATH "/a'b\"c\\$d{$e}?>#%s\xc3\xa9\xf0\x9f\x90\x88\\"

TEST(any_path_stays_text_in_php_and_python)
{
    test_write("ketama.conf", ODD_PATH "\n");
    test_expect(0, "ketama export php-memcached > pool.php && ketama export pylibmc > pool.py");
    ck_assert_str_eq(
        test_expect(0, "php -r 'echo (require \"pool.php\")->getServerList()[0][\"host\"];'").out,
        ODD_PATH);
    ck_assert_str_eq(
        test_expect(0, "/usr/bin/python3 -X utf8 -c 'import pool; print(pool.SERVERS[0])'").out,
        ODD_PATH "\n");
}

TEST(any_path_name_or_tag_stays_text_in_yaml)
{
    const char *pool = "#: dialect = twemproxy\n#: hash = md5\n#: hash-tag = \"\\\n"
                       "#: timeout = 250ms\n" ODD_PATH "\t2\tname=*&!:" ODD_PATH "\n[::1]:7\t1\n";
    test_write("ketama.conf", pool);
    test_expect(0, "ketama export twemproxy --pool '- a: \"b' > proxy.yml");
    test_expect(0, "PATH=$PATH:/usr/sbin nutcracker -t -o log -c proxy.yml");
    const char *back = test_expect(0, "ketama import proxy.yml --pool '- a: \"b'").out;
    ck_assert_str_eq(strchr(back, '\n') + 1, pool);
}

#define EXPORT_TO "ketama export php-memcached --output "

TEST(output_is_made_and_then_replaced_with_its_mode_owner_and_symlink)
{
    test_write("ketama.conf", LIBMEMCACHED SERVERS);
    ck_assert_str_eq(test_expect(0, "umask 027; " EXPORT_TO "app.php").out, "");
    ck_assert_str_eq(test_expect(0, "stat -c %%a app.php").out, "640\n");
    test_run("chown 1:1 app.php"); /* only root can */
    const char *access = test_expect(0, "chmod 604 app.php && stat -c '%%a %%u %%g' app.php").out;

    test_expect(0, "echo 127.0.0.3 >> ketama.conf && ln -s app.php link");
    json_t *report = test_json(test_expect(0, EXPORT_TO "link --json").out);
    ck_assert_str_eq(json_string_value(json_object_get(report, "text")),
                     test_read("app.php").start);
    ck_assert_str_eq(test_expect(0, "test -L link && stat -c '%%a %%u %%g' app.php").out, access);
    ck_assert_str_eq(
        test_expect(0, "php -r 'echo count((require \"app.php\")->getServerList());'").out, "3");
}

TEST_EACH(every_target_can_replace_its_own_output, 4)
{
    const char *target =
        (const char *[]){"php-memcached", "pylibmc", "twemproxy", "libmemcached"}[row];
    test_write("ketama.conf", LIBMEMCACHED SERVERS);
    test_write("out", "placeholder\n");
    for (int i = 0; i < 2; i++)
        test_expect(0, "ketama export %s --output out", target);
    test_expect(0, "ketama export %s | cmp - out", target);
}

static const struct {
    const char *pool;
    const char *prelude;
    int status;
} failures[] = {
    {SERVERS, "", 1},
    {LIBMEMCACHED "127.0.0.1:0\n", "", 2},
    {LIBMEMCACHED SERVERS, "trap '' XFSZ; ulimit -f 0;", 2},
    {LIBMEMCACHED SERVERS, "ulimit -c 0; ulimit -f 0;", 128 + SIGXFSZ},
};

TEST_EACH(a_refusal_or_a_failure_leaves_the_output_as_it_was, KT_COUNT(failures))
{
    test_write("ketama.conf", failures[row].pool);
    test_expect(0, "mkdir out && echo '<?php // old' > out/app.php");
    for (int i = 0; i < 2; i++)
        test_expect(failures[row].status, "%s " EXPORT_TO "out/%s 2>/dev/null",
                    failures[row].prelude, i == 0 ? "app.php" : "new.php");
    ck_assert_str_eq(test_expect(0, "ls -A out; cat out/app.php").out, "app.php\n<?php // old\n");
}

static const struct {
    const char *output;
    const char *reason;
} kept[] = {
    {"./ketama.conf", "the pool file itself"},
    {"symlink", "the pool file itself"},
    {"hard-link", "the pool file itself"},
    {"sub/users", "ketama.conf:2: the directive route names sub/users"},
    {"sub/next", "sub/users:2: the directive handoff-to names sub/next"},
    {"sub/secret", "sub/next:1: the directive sasl-file names sub/secret"},
    {"other.conf", "is a pool file"},
    {"dangling", "leads to no file"},
    {"fifo", "not a regular file"},
    {"sub", "not a regular file"},
};

TEST_EACH(not_even_force_exports_over_a_file_that_a_pool_needs, KT_COUNT(kept))
{
    test_write("ketama.conf", "#: route = m: missing\n#: route = u: sub/users\n" SERVERS);
    test_write("other.conf", SERVERS);
    test_expect(0, "mkdir sub && mkfifo fifo && ln ketama.conf hard-link && "
                   "ln -s ketama.conf symlink && ln -s nowhere dangling");
    test_write("sub/users", "#: route = loop: users\n#: handoff-to = next\n" SERVERS);
    test_write("sub/next", "#: sasl-file = secret\n" SERVERS);
    test_write("sub/secret", "ada:word\n");
    const char *contents = "cat *.conf hard-link sub/*";
    const char *before = test_expect(0, "%s", contents).out;
    assert_contains(test_expect(2, EXPORT_TO "%s --force", kept[row].output).err, kept[row].reason);
    ck_assert_str_eq(test_expect(0, "%s", contents).out, before);
}
