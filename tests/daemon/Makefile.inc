check_PROGRAMS += tests/daemon/run
TESTS += tests/daemon/run
tests_daemon_run_LDADD = $(TEST_LIBS)
tests_daemon_run_SOURCES = %D%/addresses.c %D%/bad_clients.c %D%/failures.c %D%/injection.c \
	%D%/limits.c %D%/log.c %D%/pages.c %D%/reach.c %D%/reloads.c %D%/rig.c %D%/rig.h %D%/status.c \
	%D%/stopping.c %D%/systemd.c %D%/threads.c %D%/throttle.c %D%/waiting.c \
	tools/ketama/proxy/throttle.c tests/cli/reports.c tools/ketama/daemon/reach.c
