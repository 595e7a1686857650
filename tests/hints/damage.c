/* A hint folder that is damaged, or on a full disk. */
#include "hints/host.h"
#include "support/command.h"
#include "support/files.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { KEYS = 40 };

/* Shell commands in the folder, on the log $L. */
static const struct {
    const char *command;
    bool loses_hints; /* without a trace, so that a new process cannot know */
} harms[] = {
    {": > doorbell.v1", false},
    {"truncate -s 7 doorbell.v1", false},
    {"rm doorbell.v1", false},
    {"rm doorbell.v1 && mkfifo doorbell.v1", false},
    {"yes | head -c 4096 > doorbell.v1", false},
    {"echo hello > README && mkdir 0123456789abcdef.v1", false},
    {"echo hello > $L", false},
    {"echo hello >> $L", false},
    {"printf kh >> $L", false},
    {"printf X | dd of=$L bs=1 seek=200 conv=notrunc", false},
    {"dd if=/dev/zero of=$L bs=500 count=1 conv=notrunc", false},
    {"truncate -s 100G $L", false},
    {"truncate -s 300 $L", true},
    {": > $L", true},
    {"rm $L && mkfifo $L", true},
    {"rm $L && mkdir $L", true},
    {"rm $L && ln -s \"$OLDPWD/pool.conf\" $L", true},
    {"rm $L && ln \"$OLDPWD/pool.conf\" $L", true},
    {"rm -r \"$PWD\"", true},
};

TEST_EACH(damage_crashes_nothing_and_takes_no_hint_from_a_running_client, KT_COUNT(harms))
{
    test_host host = test_start_host(2, REPLICAS, 2 * KEYS);
    const char *pool = test_read("pool.conf").start;
    ketama_client *writer = test_join_host();
    test_cut_off(&host);
    test_update_keys(writer, 0, KEYS);
    test_expect(0, "cd \"$KETAMA_HINT_DIR\" && L='%s' && %s", test_log_path(&host),
                harms[row].command);
    ck_assert_uint_eq(test_count_stale(writer, 0, KEYS), 0);

    /* The folder works again for what is missed afterwards. */
    test_update_elsewhere(KEYS, 2 * KEYS);
    test_relay_mend(host.relay);
    ck_assert_uint_eq(test_count_stale_elsewhere(harms[row].loses_hints ? KEYS : 0, 2 * KEYS), 0);
    kt_sleep(20 * KT_MILLISECOND);
    ck_assert_uint_eq(test_count_stale(writer, 0, KEYS), 0);
    ketama_client_close(writer);
    ck_assert_str_eq(test_read("pool.conf").start, pool);
}

TEST(a_reader_follows_a_folder_that_was_deleted_and_made_again)
{
    test_host host = test_start_host(2, REPLICAS, KEYS);
    ketama_client *reader = test_open_file("pool.conf", "z0");
    ck_assert_uint_eq(test_count_stale(reader, 0, KEYS), KEYS);
    test_expect(0, "rm -r \"$KETAMA_HINT_DIR\"");
    test_cut_off(&host);
    test_update_elsewhere(0, KEYS);
    for (kt_time give_up = kt_now() + 20 * KT_SECOND;
         test_first_server_stats(reader, &host).hints < KEYS; kt_sleep(20 * KT_MILLISECOND))
        require(kt_now() < give_up, "the reader keeps to the old folder");
}

TEST(distrust_for_damage_ends_with_a_sweep)
{
    test_host host = test_start_host(2, REPLICAS, KEYS);
    test_write(test_log_path(&host), "This is a file of some other program's, and no log.\n");
    ketama_client *client = test_open_file("pool.conf", "z0");
    test_get(client, "any");
    ck_assert(test_first_server_stats(client, &host).distrusted);
    test_expect(0, "ketama sweep -c pool.conf --apply");
    test_run("KETAMA_ZONE=z0 ketama get -c pool.conf any");
    ck_assert(!test_first_server_stats(client, &host).distrusted);
    ck_assert(!test_first_server_stats(test_open_file("pool.conf", NULL), &host).distrusted);
}

/* `ulimit -f` stands for the disk. Check keeps its own files, so the limit is a child's. */
TEST_EACH(on_a_full_disk_hints_stay_in_memory_and_are_counted, 2)
{
    enum { MANY = 200 };
    test_host host = test_start_host(2, REPLICAS, MANY);
    if (row == 0)
        test_expect(0, "rm -r \"$KETAMA_HINT_DIR\"");
    test_cut_off(&host);
    pid_t child = fork();
    if (child == 0) {
        struct rlimit former;
        getrlimit(RLIMIT_FSIZE, &former);
        ketama_client *client = test_join_host();
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){row == 0 ? 0 : 5000, former.rlim_max});
        test_update_keys(client, 0, MANY);
        setrlimit(RLIMIT_FSIZE, &former);
        ketama_server_stats stats = test_first_server_stats(client, &host);
        test_relay_mend(host.relay);
        _exit(stats.hints == MANY && stats.hint_dir_errors > MANY / 4 && !stats.distrusted &&
                      test_count_stale(client, 0, MANY) == 0
                  ? 0
                  : 1);
    }
    ck_assert_int_eq(test_wait(child), 0);
}

TEST(hints_that_were_delivered_on_a_full_disk_are_not_delivered_again)
{
    test_host host = test_start_host(2, REPLICAS, KEYS);
    test_cut_off(&host);
    test_update_elsewhere(0, KEYS);
    test_relay_mend(host.relay);
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, 0});
        _exit((int)test_count_stale(test_join_host(), 0, 1));
    }
    ck_assert_int_eq(test_wait(child), 0);
    ck_assert_uint_eq(test_count_left(&host, KEYS), 0);
    ck_assert_uint_eq(test_first_server_stats(test_open_file("pool.conf", NULL), &host).hints, 0);
}

TEST(a_stopped_process_that_holds_the_lock_costs_one_wait)
{
    test_host host = test_start_host(2, REPLICAS, KEYS);
    test_cut_off(&host);
    test_update_elsewhere(0, 1);
    int log = open(test_log_path(&host), O_RDONLY);
    ck_assert(log >= 0 && flock(log, LOCK_EX) == 0);
    ketama_client *client = test_open_file("pool.conf", "z0");
    test_update_keys(client, 1, KEYS);
    ketama_server_stats stats = test_first_server_stats(client, &host);
    ck_assert(stats.hints == KEYS && stats.hint_dir_errors == KEYS - 1);
}

static void exit_with_7(int number)
{
    (void)number;
    _exit(7);
}

TEST_EACH(a_bus_error_of_the_programs_own_is_still_its_own, 2)
{
    test_write("pool.conf",
               test_format("#: hint-memory = 1KiB\n%s\n", test_start_server("")->address));
    test_write("empty", "");
    pid_t child = fork();
    if (child == 0) {
        signal(SIGBUS, row == 0 ? SIG_DFL : exit_with_7);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        test_get(test_join_host(), "any");
        const volatile char *nothing =
            mmap(NULL, 1, PROT_READ, MAP_SHARED, open("empty", O_RDONLY), 0);
        _exit(*nothing);
    }
    ck_assert_int_eq(test_wait(child), row == 0 ? 128 + SIGBUS : 7);
    test_expect(0, "test -s \"$KETAMA_HINT_DIR/doorbell.v1\"");
}
