check_PROGRAMS += tests/network/run
TESTS += tests/network/run
tests_network_run_LDADD = $(TEST_LIBS)
tests_network_run_SOURCES = %D%/callers.c %D%/callers.h %D%/cancellation.c %D%/crowd.c \
	%D%/crowd.h %D%/idle_connections.c %D%/late_writes.c %D%/limits.c %D%/many_threads.c \
	%D%/shared_connection.c %D%/slow_servers.c
