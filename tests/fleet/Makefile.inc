check_PROGRAMS += tests/fleet/run
TESTS += tests/fleet/run
tests_fleet_run_LDADD = $(TEST_LIBS)
tests_fleet_run_SOURCES = %D%/batches.c %D%/relay.c tools/ketama/relay/batch.c \
	tools/ketama/relay/pace.c

BENCHMARKS += tools/bench/fleet
tools_bench_fleet_SOURCES = tools/bench/fleet.c
tools_bench_fleet_LDADD = $(BENCH_LIBS)
