check_PROGRAMS += tests/cli/run
TESTS += tests/cli/run
tests_cli_run_LDADD = $(TEST_LIBS)
tests_cli_run_SOURCES = %D%/algorithms.c %D%/check.c %D%/completion.c %D%/diff.c \
	%D%/diff_plans.c %D%/edit.c %D%/edit_file.c %D%/edit_text.c %D%/locate.c %D%/names.c \
	%D%/plans.c %D%/probe.c %D%/proxy.c %D%/reports.c %D%/reports.h %D%/slips.c %D%/status.c \
	%D%/passwords.c %D%/spellings.c %D%/usage.c
