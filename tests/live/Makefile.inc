# The rollouts are a program of their own, since they mostly wait for placeholders to expire.
check_PROGRAMS += tests/live/run tests/live/rollouts
TESTS += tests/live/run tests/live/rollouts
tests_live_run_LDADD = $(TEST_LIBS)
tests_live_run_SOURCES = %D%/client.c %D%/detect.c %D%/dump.c %D%/migrate.c \
	%D%/namespaces.c %D%/overflow.c %D%/scene.c %D%/scene.h %D%/renewal.c %D%/steps.c %D%/sweep.c
tests_live_rollouts_LDADD = $(TEST_LIBS)
tests_live_rollouts_SOURCES = %D%/rollout.c %D%/runbook.c %D%/scene.c %D%/scene.h %D%/traffic.c \
	%D%/traffic.h
EXTRA_DIST += docs/runbook.md

BENCHMARKS += tools/bench/migrate
tools_bench_migrate_SOURCES = tools/bench/migrate.c
tools_bench_migrate_LDADD = $(BENCH_LIBS)
