/* libmemcached's own test of a server. */
#include "setups.h"
#include "support/command.h"
#include "support/files.h"

enum { TESTS_OF_A_PROTOCOL = 27 };

static const setup_id pools[] = {PLAIN, REPLICAS, HANDOFF_TO, HANDOFF_FROM};

static size_t count_passes(const char *report, const char *protocol)
{
    size_t passes = 0;
    kt_span rest = kt_span_of(report);
    for (kt_span line; kt_span_split(rest, '\n', &line, &rest);)
        passes += kt_span_starts(line, protocol) &&
                  memmem(line.start, line.length, TEXT("[pass]")) != NULL;
    return passes;
}

/* It spends its time asleep, so the pools run side by side. */
TEST(memccapable_passes_in_text_and_in_binary)
{
    pid_t runs[KT_COUNT(pools)];
    for (size_t i = 0; i < KT_COUNT(pools); i++) {
        const test_server *proxy = start_scene(pools[i], "").proxy;
        const char *command =
            test_format("memccapable -h %s -p %u -t 20 -v", proxy->host, proxy->port);
        runs[i] =
            test_spawn(test_format("exec >report-%zu 2>&1; %s -a && %s -b", i, command, command));
    }
    for (size_t i = 0; i < KT_COUNT(pools); i++) {
        int status = test_wait(runs[i]);
        const char *report = test_read(test_format("report-%zu", i)).start;
        require(status == 0 && count_passes(report, "ascii") == TESTS_OF_A_PROTOCOL &&
                    count_passes(report, "binary") == TESTS_OF_A_PROTOCOL,
                "%s:\n%.3500s", setups[pools[i]].name, report);
    }
}
