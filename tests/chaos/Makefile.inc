# With the stand-in linked in.
check_PROGRAMS += tests/chaos/run
TESTS += tests/chaos/run
tests_chaos_run_LDADD = lib/stand-in/libstandin.la $(TEST_LIBS)
tests_chaos_run_SOURCES = %D%/async_caller.c %D%/blocking_caller.c %D%/chaos.c \
	%D%/libmemcached_caller.c %D%/storm.c %D%/storm.h %D%/weather.c %D%/weather.h \
	tests/stand-in/program.c tests/stand-in/program.h
