include %D%/ketama/Makefile.inc
include %D%/bench/Makefile.inc

noinst_PROGRAMS = tools/grow-pool
tools_grow_pool_SOURCES = %D%/grow_pool.c
tools_grow_pool_LDADD = $(KETAMA_LIBS)

EXTRA_DIST += %D%/demo %D%/setup.sh %D%/test
