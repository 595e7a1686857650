# These tests take long, so they are several programs that run side by side. Each has a twin that
# runs the same tests over TLS.
LIVE_TESTS = tests/live/run tests/live/run-tls tests/live/guards tests/live/guards-tls
ROLLOUT_TESTS = tests/live/rollouts tests/live/rollouts-tls
check_PROGRAMS += $(LIVE_TESTS) $(ROLLOUT_TESTS)
WAITING_TESTS += $(LIVE_TESTS)
TESTS += $(ROLLOUT_TESTS)
REPEATED_TESTS += tests/live/run-tls tests/live/guards-tls tests/live/rollouts
SCENE = %D%/scene.c %D%/scene.h

HANDOFF_TESTS = %D%/client.c %D%/drafts.c %D%/dump.c %D%/migrate.c %D%/namespaces.c \
	%D%/refusals.c %D%/renewal.c %D%/steps.c $(SCENE)
tests_live_run_LDADD = $(TEST_LIBS)
tests_live_run_SOURCES = $(HANDOFF_TESTS) %D%/names.c
tests_live_run_tls_LDADD = $(TEST_LIBS)
tests_live_run_tls_SOURCES = $(HANDOFF_TESTS) %D%/over_tls.c

# The stock clients that fill detect's pools speak no TLS. findings.c calls its search directly.
check_PROGRAMS += tests/live/detection
TESTS += tests/live/detection
tests_live_detection_LDADD = $(TEST_LIBS)
tests_live_detection_SOURCES = %D%/detect.c %D%/detect_clients.c %D%/findings.c \
	%D%/sessions.h $(SCENE) $(DETECT_SEARCH) \
	tools/ketama/cli/command.c tools/ketama/cli/figures.c tools/ketama/cli/output.c

tests_live_guards_LDADD = $(TEST_LIBS)
tests_live_guards_SOURCES = %D%/overflow.c %D%/sharing.c %D%/sweep.c $(SCENE)
tests_live_guards_tls_LDADD = $(TEST_LIBS)
tests_live_guards_tls_SOURCES = $(tests_live_guards_SOURCES) %D%/over_tls.c

tests_live_rollouts_LDADD = $(TEST_LIBS)
tests_live_rollouts_SOURCES = %D%/rollout.c %D%/runbook.c %D%/traffic.c %D%/traffic.h $(SCENE)
tests_live_rollouts_tls_LDADD = $(TEST_LIBS)
tests_live_rollouts_tls_SOURCES = $(tests_live_rollouts_SOURCES) %D%/over_tls.c
EXTRA_DIST += docs/runbook.md

BENCHMARKS += tools/bench/migrate
tools_bench_migrate_SOURCES = tools/bench/migrate.c
tools_bench_migrate_LDADD = $(BENCH_LIBS)
