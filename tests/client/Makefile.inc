check_PROGRAMS += tests/client/run
TESTS += tests/client/run
tests_client_run_LDADD = $(TEST_LIBS)
tests_client_run_SOURCES = %D%/bad_servers.c %D%/commands.c %D%/failures.c \
	%D%/keys_and_values.c %D%/metrics.c %D%/reload.c %D%/security.c %D%/settings.c %D%/tool.c
