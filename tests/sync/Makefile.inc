check_PROGRAMS += tests/sync/run
WAITING_TESTS += tests/sync/run
tests_sync_run_LDADD = $(TEST_LIBS)
tests_sync_run_SOURCES = %D%/dns.c %D%/elasticache.c %D%/list.c %D%/sources.c %D%/sources.h \
	%D%/watch.c
