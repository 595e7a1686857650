check_PROGRAMS += tests/transport/run
TESTS += tests/transport/run
tests_transport_run_LDADD = $(TEST_LIBS)
tests_transport_run_SOURCES = %D%/keys.c %D%/meta.c
