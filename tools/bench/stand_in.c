/* php-memcached and pylibmc on the stand-in, against the same scripts on stock libmemcached. Each
 * side is a process that makes a round of calls when it is told to. */
#include "process.h"

#include "base/span.h"

#include <stdio.h>

enum { FEW_SERVERS = 4, MANY_SERVERS = 50, KEYS = 1000, VALUE_SIZE = 100, ROUNDS = 101 };

typedef struct language {
    const char *name;
    const char *interpreter;
    const char *script;
} language;

static const language php = {"PHP", "php", "tools/bench/stand_in.php"};
static const language python = {"Python", "/usr/bin/python3", "tools/bench/stand_in.py"};

typedef struct work {
    const char *title;
    const language *language;
    const char *name; /* as the script has it */
    size_t calls;     /* in a round */
    size_t keys_in_call;
    size_t servers;
    double target;
    bench_goal goal;
    bool with_all; /* ours lists the servers too, and not the file */
} work;

static const work works[] = {
    {"get", &php, "get", 500, 1, FEW_SERVERS, 1.1, BENCH_TIMES_SLOWER, false},
    {"100-key get", &php, "batch", 50, 100, FEW_SERVERS, 1.1, BENCH_TIMES_SLOWER, false},
    {"get", &python, "get", 500, 1, FEW_SERVERS, 1.1, BENCH_TIMES_SLOWER, false},
    {"100-key get", &python, "batch", 50, 100, FEW_SERVERS, 1.1, BENCH_TIMES_SLOWER, false},
    {"new object and get", &php, "new", 20, 1, MANY_SERVERS, 5, BENCH_TIMES_FASTER, false},
    {"new object and get, --all", &php, "new", 20, 1, MANY_SERVERS, 5, BENCH_TIMES_FASTER, true},
};

typedef struct runner {
    const work *job;
    bench_server script;
    FILE *answers;
} runner;

/* Every call must have found all of its values, or a failure would pass for speed. */
static void ask(const runner *side, const char *name, size_t calls, size_t keys_in_call)
{
    char line[32];
    uint64_t bytes = 0;
    bench_require(dprintf(fileno(side->answers), "%s %zu\n", name, calls) > 0 &&
                      fgets(line, sizeof line, side->answers) != NULL,
                  "%s has ended", side->job->language->script);
    bench_require(kt_span_to_number((kt_span){line, strcspn(line, "\n")}, UINT64_MAX, &bytes) &&
                      bytes == calls * keys_in_call * VALUE_SIZE,
                  "some calls failed in %s's `%s`", side->job->language->name, name);
}

static void run_round(void *context)
{
    const runner *side = context;
    ask(side, side->job->name, side->job->calls, side->job->keys_in_call);
}

static runner start_runner(const work *job, const char *launcher, const char *servers)
{
    runner side = {.job = job, .script = bench_reserve_server()};
    bench_launch(&side.script,
                 bench_format("exec %s %s '%s' %s '%s'", launcher, job->language->interpreter,
                              bench_source(job->language->script), side.script.address, servers));
    side.answers = fdopen(bench_connect(&side.script), "r");
    bench_require(side.answers != NULL, "out of memory");
    return side;
}

static void stop_runner(runner *side)
{
    fclose(side->answers);
    bench_stop_server(&side->script);
}

/* Stock stores the items, so our hits show that both sides place them alike. */
static void compare(const work *job, const bench_server *servers)
{
    const char *title = bench_format("%s %s", job->language->name, job->title);
    if (!bench_wanted(title))
        return;
    const char *text = "#: dialect = libmemcached\n#: timeout = 10s\n";
    const char *list = "";
    for (size_t i = 0; i < job->servers; i++) {
        text = bench_format("%s%s\n", text, servers[i].address);
        list = bench_format("%s%s%s", list, i > 0 ? "," : "", servers[i].address);
    }
    const char *path = bench_write("pool.conf", text);
    const char *options = job->with_all ? bench_format("--all -c '%s'", path) : "";

    runner peer = start_runner(job, "", list);
    runner ours = start_runner(job, bench_format("'%s' run %s --", bench_tool(), options),
                               job->with_all ? list : path);
    ask(&peer, "set", KEYS, 1);
    bench_compare(&(bench_row){.work = title,
                               .ours = {.run = run_round, .context = &ours},
                               .peer = {.run = run_round, .context = &peer},
                               .operations = job->calls,
                               .target = job->target,
                               .goal = job->goal,
                               .rounds = ROUNDS,
                               .our_process = ours.script.process,
                               .peer_process = peer.script.process});
    stop_runner(&ours);
    stop_runner(&peer);
}

int main(void)
{
    bench_server servers[MANY_SERVERS];
    for (size_t i = 0; i < MANY_SERVERS; i++)
        servers[i] = bench_start_server("");
    bench_table("The stand-in, against stock libmemcached; gets on %d servers, new objects on %d",
                FEW_SERVERS, MANY_SERVERS);
    for (const work *job = works; job < works + KT_COUNT(works); job++)
        compare(job, servers);
    return bench_exit_status();
}
