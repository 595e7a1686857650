check_PROGRAMS += tests/hash/run
TESTS += tests/hash/run
tests_hash_run_LDADD = $(TEST_LIBS)
tests_hash_run_LDFLAGS = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=pthread_mutex_lock
tests_hash_run_SOURCES = %D%/choice.c %D%/classic.c %D%/kernels.c %D%/lookups.c %D%/reference.h \
	%D%/rings.c %D%/trial.c %D%/trial.h
EXTRA_DIST += %D%/neon.c %D%/run-aarch64 %D%/write_answers.c
