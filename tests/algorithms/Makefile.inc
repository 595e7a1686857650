check_PROGRAMS += tests/algorithms/run
TESTS += tests/algorithms/run
tests_algorithms_run_LDADD = $(TEST_LIBS)
tests_algorithms_run_SOURCES = %D%/fleet.c %D%/fleet.h %D%/preference.c
