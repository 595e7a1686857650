# The program has the stand-in linked in, so it runs under the sanitizers too. tests/applications
# and tests/run preload the library itself.
check_PROGRAMS += tests/stand-in/run
TESTS += tests/stand-in/run
tests_stand_in_run_LDADD = lib/stand-in/libstandin.la $(TEST_LIBS)
tests_stand_in_run_SOURCES = %D%/differential.c %D%/encryption.c %D%/failures.c %D%/files.c \
	%D%/keys.c %D%/lifetime.c %D%/program.c %D%/program.h %D%/servers.c
