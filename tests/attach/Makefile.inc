check_PROGRAMS += tests/attach/run
TESTS += tests/attach/run
tests_attach_run_LDADD = $(TEST_LIBS)
tests_attach_run_SOURCES = %D%/clones.c %D%/commands.c %D%/fleet.c %D%/fleet.h %D%/lifetime.c \
	%D%/refresh.c
