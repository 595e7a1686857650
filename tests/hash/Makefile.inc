check_PROGRAMS += tests/hash/run
TESTS += tests/hash/run
tests_hash_run_LDADD = $(TEST_LIBS)
tests_hash_run_SOURCES = %D%/kernels.c %D%/reference.h %D%/trial.c %D%/trial.h
