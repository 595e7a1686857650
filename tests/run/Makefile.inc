check_PROGRAMS += tests/run/run
TESTS += tests/run/run
tests_run_run_SOURCES = %D%/command.c %D%/environment.c %D%/forms.c %D%/library.c %D%/tree.c \
	%D%/tree.h
nodist_tests_run_run_SOURCES = tools/ketama/run/folders.c
tests_run_run_LDADD = $(TEST_LIBS)
