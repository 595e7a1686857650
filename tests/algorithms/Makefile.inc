check_PROGRAMS += tests/algorithms/run
TESTS += tests/algorithms/run
tests_algorithms_run_LDADD = $(TEST_LIBS)
tests_algorithms_run_LDFLAGS = $(FAILING_ALLOCATOR_FLAGS)
tests_algorithms_run_SOURCES = %D%/balancer.c %D%/fleet.c %D%/fleet.h %D%/frozen.c %D%/frozen.h \
	%D%/memory.c %D%/movement.c %D%/preference.c %D%/rules.c %D%/vectors.c \
	$(FAILING_ALLOCATOR)
EXTRA_DIST += %D%/aarch64.c %D%/run-aarch64 %D%/vectors

BENCHMARKS += tools/bench/algorithms
tools_bench_algorithms_SOURCES = tools/bench/algorithms.c
tools_bench_algorithms_LDADD = $(BENCH_LIBS)
