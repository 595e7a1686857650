check_PROGRAMS += tests/chaos/run
TESTS += tests/chaos/run
tests_chaos_run_LDADD = $(TEST_LIBS)
tests_chaos_run_SOURCES = %D%/chaos.c
