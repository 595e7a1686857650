check_PROGRAMS += tests/chaos/run
TESTS += tests/chaos/run
tests_chaos_run_LDADD = $(TEST_LIBS)
tests_chaos_run_SOURCES = %D%/async_caller.c %D%/blocking_caller.c %D%/chaos.c %D%/storm.c \
	%D%/storm.h %D%/weather.c %D%/weather.h
