check_PROGRAMS += tests/exchange/run
TESTS += tests/exchange/run
tests_exchange_run_LDADD = $(TEST_LIBS)
tests_exchange_run_SOURCES = %D%/django.c %D%/examples.c %D%/examples.h %D%/export.c %D%/hashes.c \
	%D%/import.c %D%/nginx.c %D%/passwords.c %D%/peers.c %D%/peers.h %D%/php_sessions.c \
	%D%/placement.c %D%/round_trip.c %D%/shards.c %D%/urls.c
EXTRA_DIST += %D%/run-nginx
