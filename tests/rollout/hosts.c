#include "hosts.h"

#include <stdlib.h>
#include <sys/stat.h>

#define NEW_MARK "# the new pool\n"
#define PATIENCE (60 * KT_SECOND)

static const char step_script[] = "#!/bin/sh\n"
                                  "own=old; way=\n"
                                  "while read -r line; do\n"
                                  "  case $line in '# the new pool') own=new;; *handoff-to*) "
                                  "way=to;; *handoff-from*) way=from;; esac\n"
                                  "done <\"$1\"\n"
                                  "case $own$way in\n"
                                  "  old) echo 0;; oldto) echo 1;; newfrom) echo 2;; new) echo 3;; "
                                  "newto) echo b1;; *) echo b2;;\n"
                                  "esac\n";

static const char deploy_script[] =
    "#!/bin/sh -e\n"
    "echo \"$@\" >>runs\n"
    "for host in host-0 host-1; do\n"
    "  if [ -e $host/stuck ]; then continue; fi\n"
    "  for file; do cp \"$file\" $host/new; mv $host/new \"$host/$file\"; done\n"
    "  echo $(./step host-0/ketama.conf) $(./step host-1/ketama.conf) >>history\n"
    "  if [ \"$CRASH\" = $(wc -l <runs) ]; then kill -9 $(cat pid); sleep 60; fi\n"
    "done\n";

static void write_script(const char *path, const char *text)
{
    test_write(path, text);
    ck_assert_int_eq(chmod(path, S_IRWXU), 0);
}

/* The test's own clients must not be taken for the fleet's, nor fail on a loaded machine. */
static const char *quiet_file(void)
{
    test_expect(0, "sed '/announce/d; s/timeout = .*/timeout = 20s/' ketama.conf >quiet.conf");
    return "quiet.conf";
}

void hosts_fill(void)
{
    scene_fill(quiet_file(), 0, KEYS);
}

size_t hosts_hits(void)
{
    return scene_hits(quiet_file(), 0, KEYS);
}

void hosts_draft(const world *stage, const char *directives, size_t first, size_t end)
{
    test_write("new.conf", test_format(NEW_MARK "%s%s", directives,
                                       test_server_lines(&stage->fleet, first, end, 0)));
}

world hosts_set_up(const char *directives)
{
    world stage = {.fleet.count = JOINER + 1};
    /* Each list of keys walks the whole hash table, so a small one saves time. */
    for (size_t i = 0; i <= JOINER; i++)
        stage.fleet.servers[i] = test_start_server("-o hashpower=13");
    test_write("ketama.conf",
               test_format("%s%s", directives, test_server_lines(&stage.fleet, 0, JOINER, 0)));
    hosts_draft(&stage, directives, 0, JOINER + 1);
    write_script("step", step_script);
    write_script("deploy", deploy_script);
    test_write("history", "");
    test_expect(0, "cp ketama.conf old.conf && mkdir host-0 host-1 && cp ketama.conf host-0 && "
                   "cp ketama.conf host-1");
    hosts_fill();
    return stage;
}

void hosts_await(const char *command)
{
    kt_time give_up = kt_now() + PATIENCE;
    for (kt_time gap = 200 * KT_MILLISECOND;; gap = KT_MIN(2 * gap, KT_SECOND)) {
        test_outcome result = test_run("%s", command);
        if (result.status == 0)
            return;
        require(kt_now() < give_up, "this never succeeds: %s\n%.1000s%.1000s", command, result.out,
                result.err);
        kt_sleep(gap);
    }
}

void hosts_await_file(size_t host, const char *flags)
{
    json_t *status = scene_report(0, "handoff status");
    hosts_await(test_format("ketama clients %s | grep host-%zu | grep '%s' | grep -q %s", flags,
                            host, flags[0] != '\0' ? "agent" : "",
                            json_string_value(json_object_get(status, "fingerprint"))));
}

void hosts_stop_after(int runs)
{
    test_expect(
        1, "ketama rollout new.conf --yes --deploy './deploy \"$@\"; [ $(wc -l <runs) -lt %d ]'",
        runs);
}

test_server *hosts_start_proxy(size_t index)
{
    setenv("KETAMA_HOST", test_format("host-%zu", index), 1);
    test_server *proxy =
        test_start_proxy(test_format("host-%zu/ketama.conf", index), "--threads 1");
    unsetenv("KETAMA_HOST");
    return proxy;
}

void hosts_start_proxies(world *stage)
{
    for (size_t i = 0; i < HOSTS; i++)
        stage->proxies[i] = hosts_start_proxy(i);
    hosts_await("ketama clients >seen; grep -q host-0 seen && grep -q host-1 seen");
}

const char *hosts_step_of(const char *path)
{
    const char *line = test_expect(0, "./step %s", path).out;
    return test_format("%.*s", (int)strcspn(line, "\n"), line);
}

/* No key moves at either step 1, so those two are neighbours as well. */
static bool are_neighbours(kt_span a, kt_span b)
{
    static const char *const pairs[][2] = {{"0", "1"},  {"1", "2"},  {"2", "3"},
                                           {"1", "b2"}, {"0", "b2"}, {"b1", "b2"},
                                           {"3", "b1"}, {"2", "b1"}, {"1", "b1"}};
    bool found = kt_span_equal(a, b);
    for (size_t i = 0; i < KT_COUNT(pairs); i++) {
        for (size_t side = 0; side < 2; side++)
            found |= kt_span_is(a, pairs[i][side]) && kt_span_is(b, pairs[i][1 - side]);
    }
    return found;
}

const char *hosts_history(void)
{
    const char *history = "";
    kt_span line;
    for (kt_span rest = test_read("history"); kt_span_split(rest, '\n', &line, &rest);) {
        history = test_format("%s%s%.*s", history, history[0] != '\0' ? ", " : "", (int)line.length,
                              line.start);
        kt_span first = kt_span_next_word(&line);
        require(are_neighbours(first, kt_span_next_word(&line)), "hosts were two steps apart: %s",
                history);
    }
    return history;
}

void hosts_require_end(const char *path)
{
    hosts_history();
    ck_assert_str_eq(test_read("ketama.conf").start, test_read(path).start);
    for (size_t i = 0; i < HOSTS; i++)
        ck_assert_str_eq(test_read(test_format("host-%zu/ketama.conf", i)).start,
                         test_read(path).start);
    ck_assert_uint_eq(hosts_hits(), KEYS);
    ck_assert_str_eq(test_expect(0, "ls -d ketama.conf* .ketama.conf*").out,
                     test_expect(0, "ls -d ketama.conf .ketama.conf.rollout").out);
}

static scenario *const *running;

static void run_scenario(size_t row)
{
    running[row]();
}

void hosts_side_by_side(scenario *const *scenarios, size_t count)
{
    running = scenarios;
    scene_side_by_side(count, run_scenario);
}
