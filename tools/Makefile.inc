include %D%/ketama/Makefile.inc
include %D%/bench/Makefile.inc

noinst_PROGRAMS = tools/grow-pool tools/stock-client
tools_grow_pool_SOURCES = %D%/grow_pool.c
tools_grow_pool_LDADD = $(KETAMA_LIBS)
tools_stock_client_SOURCES = %D%/stock_client.c
tools_stock_client_LDADD = $(CLIENT_LIBS)

EXTRA_DIST += %D%/build-debs %D%/debian %D%/demo %D%/setup.sh %D%/test
