check_PROGRAMS += tests/placement/run
TESTS += tests/placement/run
tests_placement_run_LDADD = $(TEST_LIBS)
tests_placement_run_SOURCES = %D%/libmemcached.c %D%/rules.c %D%/vectors.c
