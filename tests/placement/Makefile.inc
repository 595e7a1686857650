check_PROGRAMS += tests/placement/run
TESTS += tests/placement/run
tests_placement_run_LDADD = $(TEST_LIBS)
tests_placement_run_SOURCES = %D%/cases.c %D%/cases.h %D%/clients.c %D%/counting.c \
	%D%/counting.h %D%/libmemcached.c %D%/narrow.c %D%/ringless.c %D%/rules.c %D%/tool.c \
	%D%/vectors.c
EXTRA_DIST += %D%/clients %D%/run-gomemcache
