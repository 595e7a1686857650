check_PROGRAMS += tests/async/run
TESTS += tests/async/run
tests_async_run_LDADD = $(TEST_LIBS) -ldl
tests_async_run_SOURCES = %D%/bad_requests.c %D%/binary_keys.c %D%/crowding.c %D%/handle.c %D%/lifetime.c \
	%D%/limits.c %D%/loop.c %D%/loop.h %D%/names.c %D%/order.c %D%/reloads.c %D%/resolver.c \
	%D%/resolver.h %D%/rig.c %D%/rig.h %D%/routing_keys.c %D%/server_verbs.c %D%/text.c \
	%D%/timeouts.c %D%/verbs.c tests/client/secure_servers.c tests/client/secure_servers.h
