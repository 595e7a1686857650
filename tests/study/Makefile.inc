check_PROGRAMS += tests/study/run
TESTS += tests/study/run
tests_study_run_LDADD = $(TEST_LIBS)
tests_study_run_SOURCES = %D%/balance.c %D%/compare.c %D%/key_log.c %D%/pictures.c %D%/ring.c \
	%D%/support.c %D%/support.h tests/cli/reports.c
