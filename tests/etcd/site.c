/* What an agent does to its host's files, whatever etcd holds. */
#include "fleet/site.h"

#include "etcd/rig.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MAIN "host/ketama.conf"
#define SIDE_1 "127.0.0.8:11211\n"
#define SIDE_2 "127.0.0.9:11211\n"
#define NAMING(file) POOL_A "#: route = s: " file "\n"

enum { CRASHED = 42 };

static int renames_before_crash = -1;

/* Takes the C library's place, for a crash at a chosen moment. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int renameat(int old_folder, const char *old_name, int new_folder, const char *new_name)
{
    if (renames_before_crash >= 0 && renames_before_crash-- == 0)
        _exit(CRASHED);
    return (int)syscall(SYS_renameat2, old_folder, old_name, new_folder, new_name, 0);
}

static cli_site *open_site(void)
{
    mkdir("host", ACCESSPERMS);
    cli_site *site = NULL;
    assert_ok(cli_site_open(&site, MAIN, "web", &diag));
    return site;
}

/* Installs a main file, and one other unless `name` is NULL, as the next revision from etcd. */
static ketama_status install(cli_site *site, const char *main_text, const char *name,
                             const char *text)
{
    static cli_revision revision;
    cli_publication sent = {.time = kt_wall_time(), .by = test_format("test")};
    cli_bundle_add(&sent.bundle, "", kt_span_of(main_text));
    if (name != NULL)
        cli_bundle_add(&sent.bundle, name, kt_span_of(text));
    cli_bundle judged = {0};
    mkdir("source", ACCESSPERMS);
    if (cli_bundle_check_names(&sent.bundle, NULL) == KETAMA_OK &&
        cli_bundle_write(&sent.bundle, "source/main", NULL) == KETAMA_OK)
        cli_bundle_read(&judged, "source/main", NULL);
    sent.bundle.fingerprint = judged.fingerprint;
    kt_buffer value = cli_publication_encode(&sent);

    cli_publication got;
    ketama_status status = cli_publication_decode(&got, kt_buffer_span(&value), ++revision, &diag);
    if (status == KETAMA_OK)
        status = cli_site_install(site, &got, &(bool){false}, &diag);
    if (status == KETAMA_OK)
        cli_site_tidy(site, &got.bundle);
    cli_publication_clear(&got);
    kt_buffer_clear(&value);
    cli_bundle_clear(&judged);
    cli_bundle_clear(&sent.bundle);
    return status;
}

/* Installs source/main and the files that it names. */
static ketama_status install_source(cli_site *site)
{
    cli_publication next = {.revision = 100, .time = kt_wall_time(), .by = test_format("test")};
    assert_ok(cli_bundle_read(&next.bundle, "source/main", &diag));
    ketama_status status = cli_site_install(site, &next, &(bool){false}, &diag);
    cli_bundle_clear(&next.bundle);
    return status;
}

static unsigned mode_of(const char *path)
{
    struct stat facts;
    ck_assert(stat(path, &facts) == 0);
    return facts.st_mode & ALLPERMS;
}

static const char *all_files(void)
{
    return test_expect(0, "find host outside -name '.*' -prune -o -type f -exec cksum {} + | sort")
        .out;
}

static const struct {
    const char *main_text, *name, *message;
} refused[] = {
    {NAMING("../outside/a.conf"), "../outside/a.conf", "outside the pool file's folder"},
    {NAMING("pools/../../outside/b"), "pools/../../outside/b", "outside the pool file's folder"},
    {NAMING("../outside/a.conf"), NULL, "outside the pool file's folder"},
    {NAMING(".ketama.conf.agent/ledger"), ".ketama.conf.agent/ledger", "hidden"},
    {NAMING("out/b.conf"), "out/b.conf", "symlink"},
    {NAMING("link.conf"), "link.conf", "symlink"},
    {NAMING("dangling.conf"), "dangling.conf", "symlink"},
    {NAMING("unrelated"), "unrelated", "did not write"},
    {NAMING("login"), "login", "did not write"},
    {NAMING("ketama.conf"), "ketama.conf", "give -c a different name"},
    {NAMING("key") "#: tls-ca-file = key\n", "key", "never published"},
    {NAMING("unrelated"), NULL, "lacks the file"},
    {POOL_A, "unnamed.conf", "does not name"},
    {POOL_A "#: tls-ca-file = none.pem\n", NULL, "host/none.pem"},
    {POOL_A "#: tls-ca-file = unrelated\n", NULL, "host/unrelated"},
    {POOL_A "#: replicas = 5\n", NULL, "host/ketama.conf:5"},
    {"", NULL, "no servers"},
};

TEST(what_comes_from_etcd_touches_no_file_but_the_pools_own)
{
    test_expect(0,
                "mkdir host outside && echo 127.0.0.7:11211 >outside/a.conf && cd host && "
                "ln -s ../outside out && ln -s ../outside/a.conf link.conf && "
                "ln -s ../outside/c.conf dangling.conf && echo mine >unrelated && echo a:b >login");
    cli_site *site = open_site();
    assert_ok(install(site, POOL_B "#: sasl-file = login\n", NULL, NULL));
    const char *before = all_files();
    for (size_t i = 0; i < KT_COUNT(refused); i++) {
        ck_assert_msg(install(site, refused[i].main_text, refused[i].name, SIDE_1) != KETAMA_OK,
                      "row %zu", i);
        assert_contains(diag.message, refused[i].message);
    }
    const char *absolute = test_format("%s/outside/a.conf", (char *)test_keep(getcwd(NULL, 0)));
    assert_status(install(site, test_format(NAMING("%s"), absolute), absolute, SIDE_1),
                  KETAMA_BAD_CONFIG);
    const char *after = all_files();
    ck_assert_str_eq(after, before);

    /* Naming a file with what it already holds does not make it the agent's. */
    assert_ok(install(site, NAMING("unrelated"), "unrelated", "mine\n"));
    assert_status(install(site, NAMING("unrelated"), "unrelated", SIDE_1), KETAMA_IO_ERROR);
    assert_ok(install(site, POOL_A, NULL, NULL));
    ck_assert(has_text("host/unrelated", "mine\n"));

    test_expect(0, "touch host/passwd host/group");
    assert_status(install(site, NAMING("nologin"), "nologin", SIDE_1), KETAMA_IO_ERROR);
    assert_contains(diag.message, "among the system's files");
    assert_ok(install(site, NAMING("ketama.d/s.conf"), "ketama.d/s.conf", SIDE_1));
    cli_site_close(site);
}

TEST(an_agent_takes_over_the_files_in_use_and_removes_only_its_own)
{
    mkdir("host", ACCESSPERMS);
    test_write(MAIN, NAMING("old.conf") "#: route = t: kept.conf\n");
    test_expect(
        0, "cd host && echo 127.0.0.7:11211 | tee old.conf kept.conf && chmod 640 ketama.conf");
    cli_site *site = open_site();
    assert_ok(install(site, NAMING("old.conf"), "old.conf", SIDE_1));
    ck_assert(has_text("host/old.conf", SIDE_1));
    assert_contains(text_of("host/.ketama.conf.agent/replaced"), "kept.conf");
    ck_assert(has_text("host/.ketama.conf.agent/replaced-old.conf", "127.0.0.7:11211\n"));
    cli_site_close(site);

    site = open_site();
    assert_ok(install(site, NAMING("edited.conf"), "edited.conf", SIDE_1));
    ck_assert(mode_of(MAIN) == 0640 && mode_of("host/edited.conf") == 0640);
    ck_assert(!cli_site_was_edited(site));
    test_replace("host/edited.conf", SIDE_2);
    ck_assert(cli_site_was_edited(site));
    assert_ok(install(site, POOL_A, NULL, NULL));
    const char *left = test_expect(0, "ls host").out;
    ck_assert_str_eq(left, "edited.conf\nkept.conf\nketama.conf\n");
    cli_site_close(site);
}

TEST(new_files_are_for_all_to_read_and_a_symlinked_pool_file_stays_one)
{
    umask(077);
    test_expect(0, "mkdir host real && ln -s ../real/pool.conf " MAIN);
    cli_site *site = open_site();
    assert_ok(install(site, NAMING("pools/s.conf"), "pools/s.conf", SIDE_1));
    ck_assert(mode_of(MAIN) == 0644 && mode_of("host/pools/s.conf") == 0644 &&
              mode_of("host/pools") == 0755);
    test_expect(0, "test -L " MAIN " && test -f real/pool.conf && ketama check -c " MAIN);
    cli_site *second = NULL;
    assert_status(cli_site_open(&second, "real/pool.conf", "web", &diag), KETAMA_EXISTS);

    test_expect(0, "rm -r host && mkdir host");
    assert_ok(install(site, POOL_B, NULL, NULL));
    ck_assert(has_text(MAIN, POOL_B) && has_text("real/pool.conf", NAMING("pools/s.conf")));
    cli_site_close(site);
}

TEST(a_full_disk_changes_no_file)
{
    cli_site *site = open_site();
    assert_ok(install(site, NAMING("s.conf"), "s.conf", SIDE_1));
    const char *large = test_format(NAMING("s.conf") "#%*s\n", 4000, "");
    test_write("source/main", large);
    test_write("source/s.conf", SIDE_2);

    /* The first stops the pool file, and the second the agent's record of it. */
    const rlim_t limits[] = {1000, strlen(large) + 1};
    signal(SIGXFSZ, SIG_IGN);
    for (size_t i = 0; i < KT_COUNT(limits); i++) {
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){limits[i], RLIM_INFINITY});
        ketama_status status = install_source(site);
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
        assert_status(status, KETAMA_IO_ERROR);
        ck_assert(has_text(MAIN, NAMING("s.conf")) && has_text("host/s.conf", SIDE_1));
    }
    assert_ok(install_source(site));
    ck_assert(has_text(MAIN, large) && has_text("host/s.conf", SIDE_2));
    cli_site_close(site);
}

/* The renames are of the pending publication, the ledger, the routed file and the main file. */
TEST_EACH(after_a_crash_the_files_are_of_one_revision_with_no_help_from_etcd, 4)
{
    cli_site *site = open_site();
    assert_ok(install(site, NAMING("s.conf"), "s.conf", SIDE_1));
    cli_site_close(site);
    pid_t child = fork();
    if (child == 0) {
        renames_before_crash = (int)row;
        _exit((int)install(open_site(), NAMING("s.conf") "# new\n", "s.conf", SIDE_2));
    }
    ck_assert_int_eq(test_wait(child), CRASHED);
    ck_assert(has_text(MAIN, NAMING("s.conf")));
    ck_assert(has_text("host/s.conf", row == 3 ? SIDE_2 : SIDE_1));

    cli_site_close(open_site());
    ck_assert(has_text(MAIN, row >= 2 ? NAMING("s.conf") "# new\n" : NAMING("s.conf")));
    ck_assert(has_text("host/s.conf", row >= 2 ? SIDE_2 : SIDE_1));
}

TEST(no_file_names_another_before_that_is_there)
{
    cli_site *site = open_site();
    assert_ok(install(site, NAMING("s.conf"), "s.conf", SIDE_1));
    cli_site_close(site);
    test_write("source/main", NAMING("new.conf") "#: route = t: s.conf\n");
    test_write("source/s.conf", SIDE_1 "#: route = t:n new.conf\n");
    test_write("source/new.conf", SIDE_2);
    pid_t child = fork();
    if (child == 0) {
        renames_before_crash = 3; /* so after the first of the files */
        _exit((int)install_source(open_site()));
    }
    ck_assert_int_eq(test_wait(child), CRASHED);
    test_expect(0, "ketama check -c " MAIN);
}

TEST(a_folder_that_cannot_be_written_changes_no_file)
{
    cli_site *site = open_site();
    assert_ok(install(site, NAMING("pools/s.conf"), "pools/s.conf", SIDE_1));
    test_write("source/main", NAMING("pools/s.conf") "#: route = t: t.conf\n");
    test_write("source/t.conf", SIDE_1);
    assert_ok(install_source(site));

    test_write("source/pools/s.conf", SIDE_2);
    test_write("source/t.conf", SIDE_2);
    /* Root must heed the mode too. */
    struct __user_cap_header_struct self = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {{0}};
    ck_assert(syscall(SYS_capset, &self, none) == 0);
    chmod("host/pools", 0555);
    ketama_status status = install_source(site);
    chmod("host/pools", 0755);
    assert_status(status, KETAMA_IO_ERROR);
    ck_assert(has_text("host/pools/s.conf", SIDE_1) && has_text("host/t.conf", SIDE_1));
    cli_site_close(site);
}

static int64_t minutes_to_wait(const cli_site *site)
{
    return (cli_site_loaded_at(site) - kt_now() + 30 * KT_SECOND) / (60 * KT_SECOND);
}

TEST(clients_get_the_time_that_their_own_files_give_them)
{
    cli_site *site = open_site();
    assert_ok(install(site, POOL_A, NULL, NULL));
    assert_ok(install(site, SIDE_1 "#: reload-interval = 10m\n#: route = s: s.conf\n", "s.conf",
                      SIDE_2 "#: timeout = 5m\n"));
    ck_assert_int_eq(minutes_to_wait(site), 0);
    assert_ok(install(site, POOL_A, NULL, NULL));
    ck_assert_int_eq(minutes_to_wait(site), 15);
    assert_ok(install(site, POOL_B, NULL, NULL));
    ck_assert_int_eq(minutes_to_wait(site), 15);
    cli_site_close(site);

    site = open_site();
    assert_ok(install(site, POOL_B, NULL, NULL));
    ck_assert_int_eq(minutes_to_wait(site), 15);
    assert_ok(install(site, SIDE_1 "#: reload-interval = off\n", NULL, NULL));
    assert_ok(install(site, POOL_C, NULL, NULL));
    ck_assert_int_eq(cli_site_loaded_at(site), KT_NEVER);
    cli_site_close(site);

    site = open_site();
    assert_ok(install(site, POOL_C, NULL, NULL));
    ck_assert_int_le(minutes_to_wait(site), 15);
    cli_site_close(site);
}

TEST(a_damaged_publication_is_refused_or_has_only_names_within_the_folder)
{
    cli_publication whole = {.time = 1, .by = test_format("test")};
    cli_bundle_add(&whole.bundle, "", kt_span_of(NAMING("a/b.conf")));
    cli_bundle_add(&whole.bundle, "a/b.conf", kt_span_of(SIDE_1 "#: handoff-to = ../c.conf\n"));
    cli_bundle_add(&whole.bundle, "c.conf", kt_span_of(SIDE_2));
    uint64_t seed = 15;
    size_t accepted = 0;
    for (int round = 0; round < 3000; round++) {
        kt_buffer value = cli_publication_encode(&whole);
        static const char likely[] = "./\"\n0129a\\{";
        for (uint64_t slips = kt_random(&seed) % 3; slips > 0; slips--)
            value.data[kt_random(&seed) % value.length] = likely[kt_random(&seed) % sizeof likely];
        value.length -= kt_random(&seed) % 8 == 0 ? kt_random(&seed) % value.length : 0;
        cli_publication got;
        accepted += cli_publication_decode(&got, kt_buffer_span(&value), 1, &diag) == KETAMA_OK;
        for (size_t i = 0; i < got.bundle.count; i++) {
            const char *name = got.bundle.files[i].name;
            require(name[0] != '/' && name[0] != '.' && strstr(name, "/.") == NULL, "took %s",
                    name);
        }
        cli_publication_clear(&got);
        kt_buffer_clear(&value);
    }
    ck_assert(accepted > 800 && accepted < 2000);
    cli_bundle_clear(&whole.bundle);
}
