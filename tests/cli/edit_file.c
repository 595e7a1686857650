/* An edit replaces the file whole, as it was, and never loses another edit. */
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <errno.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#define POOL "#: servers = 1\n127.0.0.1:1 1\n"

static struct stat facts_of(const char *path)
{
    struct stat facts;
    ck_assert_int_eq(lstat(path, &facts), 0);
    return facts;
}

TEST(an_edit_follows_a_symlink_and_keeps_mode_owner_and_attributes)
{
    test_expect(0, "mkdir real && ln -s real/pool ketama.conf");
    test_write("real/pool", POOL);
    ck_assert_int_eq(chmod("real/pool", 0640), 0);
    ck_assert(chown("real/pool", 12345, 54321) == 0 || errno == EPERM || errno == EINVAL);
    bool has_attribute = setxattr("real/pool", "user.team", "web", 3, 0) == 0;
    struct stat before = facts_of("real/pool");

    test_expect(0, "umask 077 && ketama server add 127.0.0.1:2");
    struct stat after = facts_of("real/pool");
    ck_assert(S_ISLNK(facts_of("ketama.conf").st_mode));
    ck_assert(after.st_mode == before.st_mode && after.st_uid == before.st_uid &&
              after.st_gid == before.st_gid);
    ck_assert_int_eq(getxattr("real/pool", "user.team", NULL, 0) == 3, has_attribute);
    assert_contains(test_read("real/pool").start, "127.0.0.1:2");
    ck_assert_str_eq(test_expect(0, "ls -A real").out, "pool\n");
}

TEST(a_reader_that_has_the_file_open_sees_the_old_one_whole)
{
    test_write("ketama.conf", POOL);
    ck_assert_str_eq(test_expect(0, "exec 3<ketama.conf; ketama pin >/dev/null && cat <&3").out,
                     POOL);
}

TEST(an_edit_that_changes_nothing_does_not_write)
{
    test_write("ketama.conf", POOL);
    ino_t inode = facts_of("ketama.conf").st_ino;
    assert_contains(test_expect(0, "ketama server weight 127.0.0.1:1 1").out, "No change");
    ck_assert_uint_eq(facts_of("ketama.conf").st_ino, inode);
}

TEST(a_write_that_fails_leaves_the_file_and_nothing_else)
{
    const char *large = test_format("#%04000d\n" POOL, 0);
    test_write("ketama.conf", large);
    assert_contains(test_expect(2, "trap '' XFSZ; ulimit -f 1; ketama pin").err,
                    "cannot write ketama.conf");
    ck_assert_str_eq(test_read("ketama.conf").start, large);
    ck_assert_str_eq(test_expect(0, "ls -A").out, "ketama.conf\n");
}

TEST(concurrent_edits_all_land)
{
    test_write("pool", POOL);
    test_expect(0, "ln -s pool link0; ln -s pool link1\n"
                   "for port in $(seq 2 21); do\n"
                   "  ketama server add 127.0.0.1:$port -c link$((port %% 2)) & jobs=\"$jobs $!\"\n"
                   "done\n"
                   "for job in $jobs; do wait $job || exit; done");
    ck_assert_uint_eq(ketama_pool_count(test_pool(test_read("pool").start)), 21);
}
