check_PROGRAMS += tests/exchange/run
TESTS += tests/exchange/run
tests_exchange_run_LDADD = $(TEST_LIBS)
tests_exchange_run_SOURCES = %D%/export.c %D%/import.c %D%/peers.c %D%/peers.h %D%/placement.c \
	%D%/round_trip.c %D%/shards.c
