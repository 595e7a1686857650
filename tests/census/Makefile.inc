# The program has the stand-in linked in, to see it announce.
check_PROGRAMS += tests/census/run
TESTS += tests/census/run
tests_census_run_LDADD = lib/stand-in/libstandin.la $(TEST_LIBS)
tests_census_run_SOURCES = %D%/agents.c %D%/command.c %D%/crowds.c %D%/failures.c %D%/format.c \
	%D%/handoffs.c %D%/roll.c %D%/roll.h %D%/ways_in.c \
	tests/client/secure_servers.c tests/client/secure_servers.h
