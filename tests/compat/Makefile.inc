check_PROGRAMS += tests/compat/run
TESTS += tests/compat/run
tests_compat_run_LDADD = $(TEST_LIBS)
tests_compat_run_SOURCES = %D%/cache.c %D%/labels.c %D%/original.c %D%/roll.c %D%/roll.h
