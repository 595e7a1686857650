check_PROGRAMS += tests/pool/run tests/pool/out-of-memory
TESTS += tests/pool/run tests/pool/out-of-memory
tests_pool_run_LDADD = $(TEST_LIBS) -ldl
tests_pool_run_SOURCES = %D%/diff.c %D%/fingerprint.c %D%/names.c %D%/properties.c %D%/reloader.c \
	%D%/watch.c
if SHARED
tests_pool_run_SOURCES += %D%/mixed_builds.c
endif

# A program whose allocations can be made to fail takes these sources and these flags.
FAILING_ALLOCATOR = %D%/failing_allocator.c %D%/failing_allocator.h
FAILING_ALLOCATOR_FLAGS = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc \
	-Wl,--wrap=strdup,--wrap=free

tests_pool_out_of_memory_LDADD = $(TEST_LIBS)
tests_pool_out_of_memory_LDFLAGS = $(FAILING_ALLOCATOR_FLAGS)
tests_pool_out_of_memory_SOURCES = %D%/out_of_memory.c $(FAILING_ALLOCATOR)
