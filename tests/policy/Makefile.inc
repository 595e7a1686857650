check_PROGRAMS += tests/policy/run
WAITING_TESTS += tests/policy/run
tests_policy_run_LDADD = $(TEST_LIBS)
tests_policy_run_SOURCES = %D%/backlog.c %D%/failover.c %D%/hints.c %D%/hot_keys.c %D%/interleavings.c \
	%D%/model.c %D%/model.h %D%/model_actors.c %D%/model_actors.h %D%/model_server.c \
	%D%/model_server.h %D%/replicas.c %D%/routes.c
