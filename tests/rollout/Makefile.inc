# Every migration ends by waiting out placeholders, so these mostly sleep, side by side.
WHOLE_ROLLOUT_TESTS = tests/rollout/run tests/rollout/troubles tests/rollout/etcd
check_PROGRAMS += $(WHOLE_ROLLOUT_TESTS)
WAITING_TESTS += $(WHOLE_ROLLOUT_TESTS)
HOSTS_SCENE = %D%/hosts.c %D%/hosts.h tests/live/scene.c tests/live/scene.h

tests_rollout_run_LDADD = $(TEST_LIBS)
tests_rollout_run_SOURCES = %D%/asking.c %D%/changes.c %D%/kills.c %D%/steps.c $(HOSTS_SCENE)
tests_rollout_troubles_LDADD = $(TEST_LIBS)
tests_rollout_troubles_SOURCES = %D%/deaths.c %D%/faults.c $(HOSTS_SCENE)
tests_rollout_etcd_LDADD = $(TEST_LIBS)
tests_rollout_etcd_SOURCES = %D%/through_etcd.c tests/live/traffic.c tests/live/traffic.h \
	$(HOSTS_SCENE)
