check_PROGRAMS += tests/hints/run
TESTS += tests/hints/run
tests_hints_run_LDADD = $(TEST_LIBS)
tests_hints_run_SOURCES = %D%/damage.c %D%/folder.c %D%/host.c %D%/host.h %D%/log.c %D%/processes.c \
	%D%/version_1.c
