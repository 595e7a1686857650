tests_libsupport_la_SOURCES += tests/support/etcd.c tests/support/etcd.h

check_PROGRAMS += tests/etcd/run
TESTS += tests/etcd/run
tests_etcd_run_LDADD = $(TEST_LIBS)
tests_etcd_run_SOURCES = %D%/agent.c %D%/client.c %D%/lock.c %D%/options.c %D%/publish.c %D%/rig.c \
	%D%/rig.h %D%/security.c %D%/site.c %D%/watch.c $(ETCD_CLIENT) $(PUBLISHED_POOL) $(AGENT_SITE) \
	tools/ketama/cli/command.c tools/ketama/cli/figures.c tools/ketama/cli/output.c \
	tools/ketama/daemon/library.c tools/ketama/poolfile/claim.c tools/ketama/poolfile/locked_file.c
