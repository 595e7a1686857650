check_PROGRAMS += tests/prefixes/run
TESTS += tests/prefixes/run
tests_prefixes_run_LDADD = $(TEST_LIBS)
tests_prefixes_run_SOURCES = %D%/clients.c %D%/commands.c %D%/placement.c tests/async/loop.c \
	tests/cli/reports.c tests/live/scene.c
