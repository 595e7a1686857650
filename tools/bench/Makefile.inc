# `make bench` runs every program in BENCHMARKS, and `make check` only builds them. To add one, from
# any Makefile.inc:
#
#   BENCHMARKS += tools/bench/topic
#   tools_bench_topic_SOURCES = tools/bench/topic.c
#   tools_bench_topic_LDADD = $(BENCH_LIBS)
check_PROGRAMS += $(BENCHMARKS)
check_LTLIBRARIES += tools/bench/libharness.la
tools_bench_libharness_la_SOURCES = %D%/harness.c %D%/harness.h %D%/peers.c %D%/peers.h \
	%D%/process.c %D%/process.h %D%/raw_client.c %D%/raw_client.h %D%/workload.c %D%/workload.h
tools_bench_libharness_la_CPPFLAGS = $(AM_CPPFLAGS) $(TEST_FOLDERS)
BENCH_LIBS = tools/bench/libharness.la $(KETAMA_LIBS) -lm

BENCHMARKS += tools/bench/lookup tools/bench/scale tools/bench/threads tools/bench/locate
tools_bench_lookup_SOURCES = %D%/lookup.c
tools_bench_lookup_LDADD = $(BENCH_LIBS)
tools_bench_scale_SOURCES = %D%/scale.c
tools_bench_scale_LDADD = $(BENCH_LIBS)
tools_bench_threads_SOURCES = %D%/threads.c
tools_bench_threads_LDADD = $(BENCH_LIBS)
tools_bench_locate_SOURCES = %D%/locate.c
tools_bench_locate_LDADD = $(BENCH_LIBS)

BENCHMARKS += tools/bench/client
tools_bench_client_SOURCES = %D%/client.c %D%/release.c %D%/release.h
tools_bench_client_LDADD = $(BENCH_LIBS) -ldl
EXTRA_DIST += %D%/build-release

BENCHMARKS += tools/bench/async tools/bench/stalls tools/bench/crowds
tools_bench_async_SOURCES = %D%/async.c
tools_bench_async_LDADD = $(BENCH_LIBS)
tools_bench_stalls_SOURCES = %D%/stalls.c
tools_bench_stalls_LDADD = $(BENCH_LIBS) -ldl
tools_bench_crowds_SOURCES = %D%/crowds.c %D%/relay.c %D%/relay.h
tools_bench_crowds_LDADD = $(BENCH_LIBS)

BENCHMARKS += tools/bench/near
tools_bench_near_SOURCES = %D%/near.c
tools_bench_near_LDADD = $(BENCH_LIBS)

BENCHMARKS += tools/bench/proxy
tools_bench_proxy_SOURCES = %D%/proxy.c %D%/load.c %D%/load.h
tools_bench_proxy_LDADD = $(BENCH_LIBS)

EXTRA_DIST += %D%/stand_in.php %D%/stand_in.py
if STAND_IN
BENCHMARKS += tools/bench/stand-in
tools_bench_stand_in_SOURCES = %D%/stand_in.c
tools_bench_stand_in_LDADD = $(BENCH_LIBS)
endif

.PHONY: bench
bench: $(BENCHMARKS) $(bin_PROGRAMS) $(standinexec_DATA)
	@status=0; for program in $(BENCHMARKS); do ./$$program || status=1; done; exit $$status
