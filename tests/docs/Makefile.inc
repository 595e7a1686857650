check_PROGRAMS += tests/docs/run
TESTS += tests/docs/run
tests_docs_run_LDADD = $(TEST_LIBS)
tests_docs_run_SOURCES = %D%/docs.c

check_PROGRAMS += tests/docs/hello
tests_docs_hello_SOURCES = docs/examples/hello.c
tests_docs_hello_LDADD = $(KETAMA_LIBS)
