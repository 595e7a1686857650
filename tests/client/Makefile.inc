check_PROGRAMS += tests/client/run tests/client/out-of-memory
TESTS += tests/client/run tests/client/out-of-memory
tests_client_run_LDADD = $(TEST_LIBS) -ldl
tests_client_run_SOURCES = %D%/bad_servers.c %D%/closed_stdio.c %D%/commands.c %D%/failures.c \
	%D%/full_server.c %D%/keys_and_values.c %D%/line.c %D%/long_cas.c %D%/metrics.c %D%/names.c \
	%D%/pipelines.c %D%/reload.c %D%/secure_servers.c %D%/secure_servers.h %D%/security.c \
	%D%/settings.c %D%/tool.c

tests_client_out_of_memory_LDADD = $(TEST_LIBS)
tests_client_out_of_memory_LDFLAGS = $(FAILING_ALLOCATOR_FLAGS)
tests_client_out_of_memory_SOURCES = %D%/out_of_memory.c $(FAILING_ALLOCATOR)
