# The rollouts are a program of their own, since they mostly wait for placeholders to expire. Each
# program has a twin that runs the same tests over TLS.
LIVE_TESTS = tests/live/run tests/live/run-tls tests/live/rollouts tests/live/rollouts-tls
check_PROGRAMS += $(LIVE_TESTS)
TESTS += $(LIVE_TESTS)
LIVE_SOURCES = %D%/client.c %D%/drafts.c %D%/dump.c %D%/migrate.c %D%/namespaces.c \
	%D%/overflow.c %D%/refusals.c %D%/renewal.c %D%/scene.c %D%/scene.h %D%/sharing.c %D%/steps.c \
	%D%/sweep.c
tests_live_run_LDADD = $(TEST_LIBS)
# The stock clients that fill detect's pools speak no TLS.
tests_live_run_SOURCES = $(LIVE_SOURCES) %D%/detect.c
tests_live_run_tls_LDADD = $(TEST_LIBS)
tests_live_run_tls_SOURCES = $(LIVE_SOURCES) %D%/over_tls.c
tests_live_rollouts_LDADD = $(TEST_LIBS)
tests_live_rollouts_SOURCES = %D%/rollout.c %D%/runbook.c %D%/scene.c %D%/scene.h %D%/traffic.c \
	%D%/traffic.h
tests_live_rollouts_tls_LDADD = $(TEST_LIBS)
tests_live_rollouts_tls_SOURCES = $(tests_live_rollouts_SOURCES) %D%/over_tls.c
EXTRA_DIST += docs/runbook.md

BENCHMARKS += tools/bench/migrate
tools_bench_migrate_SOURCES = tools/bench/migrate.c
tools_bench_migrate_LDADD = $(BENCH_LIBS)
