check_PROGRAMS += tests/docs/run
TESTS += tests/docs/run
tests_docs_run_LDADD = $(TEST_LIBS)
tests_docs_run_SOURCES = %D%/docs.c %D%/examples.c
tests_docs_run_SOURCES += %D%/references.c

check_PROGRAMS += tests/docs/hello tests/docs/load
tests_docs_load_SOURCES = docs/examples/load.c
tests_docs_load_LDADD = $(KETAMA_LIBS)
tests_docs_hello_SOURCES = docs/examples/hello.c
tests_docs_hello_LDADD = $(KETAMA_LIBS)

check_PROGRAMS += tests/docs/poll tests/docs/libevent tests/docs/libuv
tests_docs_poll_SOURCES = docs/examples/poll.c
tests_docs_poll_LDADD = $(KETAMA_LIBS)
tests_docs_libevent_SOURCES = docs/examples/libevent.c
tests_docs_libevent_CPPFLAGS = $(AM_CPPFLAGS) $(LIBEVENT_CFLAGS)
tests_docs_libevent_LDADD = $(KETAMA_LIBS) $(LIBEVENT_LIBS)
tests_docs_libuv_SOURCES = docs/examples/libuv.c
tests_docs_libuv_CPPFLAGS = $(AM_CPPFLAGS) $(LIBUV_CFLAGS)
tests_docs_libuv_LDADD = $(KETAMA_LIBS) $(LIBUV_LIBS)
