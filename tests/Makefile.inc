# A folder is one test program: its files register their tests, and support/ has the main().
check_LTLIBRARIES += tests/libsupport.la
tests_libsupport_la_SOURCES = %D%/support/clients.c %D%/support/clients.h %D%/support/command.c \
	%D%/support/command.h %D%/support/files.c %D%/support/files.h %D%/support/main.c \
	%D%/support/mock.c %D%/support/mock.h %D%/support/packet.c %D%/support/packet.h \
	%D%/support/pools.c %D%/support/pools.h %D%/support/proxy.c %D%/support/proxy.h \
	%D%/support/relay.c %D%/support/relay.h %D%/support/server.c %D%/support/server.h \
	%D%/support/talk.c %D%/support/talk.h %D%/support/test.h
tests_libsupport_la_CPPFLAGS = $(AM_CPPFLAGS) $(TEST_FOLDERS)
TEST_FOLDERS = -DTEST_SOURCE_DIR='"$(abs_srcdir)"' -DTEST_BUILD_DIR='"$(abs_builddir)"'
TEST_LIBS = tests/libsupport.la $(KETAMA_LIBS) $(TOOL_LIBS) $(CHECK_LIBS) -lm

# A program that waits for most of a minute or more goes here, in place of TESTS. These start first,
# and tools/test's suite runs them on top of the others.
WAITING_TESTS =
TESTS += $(WAITING_TESTS)

# Programs that only repeat another's tests in other conditions. The sanitizers leave them out.
REPEATED_TESTS =

EXTRA_DIST += tests/vectors %D%/support/openssl.cnf

include %D%/hash/Makefile.inc
include %D%/config/Makefile.inc
include %D%/placement/Makefile.inc
include %D%/algorithms/Makefile.inc
include %D%/pool/Makefile.inc
include %D%/compat/Makefile.inc
include %D%/transport/Makefile.inc
include %D%/client/Makefile.inc
include %D%/async/Makefile.inc
include %D%/policy/Makefile.inc
include %D%/network/Makefile.inc
include %D%/chaos/Makefile.inc
include %D%/live/Makefile.inc
include %D%/hints/Makefile.inc
include %D%/leases/Makefile.inc
include %D%/near/Makefile.inc
include %D%/cells/Makefile.inc
include %D%/census/Makefile.inc
include %D%/etcd/Makefile.inc
include %D%/rollout/Makefile.inc
include %D%/sync/Makefile.inc
include %D%/fleet/Makefile.inc
include %D%/proxy/Makefile.inc
include %D%/daemon/Makefile.inc
include %D%/run/Makefile.inc
include %D%/applications/Makefile.inc
include %D%/study/Makefile.inc
include %D%/attach/Makefile.inc
include %D%/stand-in/Makefile.inc
include %D%/cli/Makefile.inc
include %D%/exchange/Makefile.inc
include %D%/prefixes/Makefile.inc
include %D%/docs/Makefile.inc
include %D%/guides/Makefile.inc
include %D%/fuzz/Makefile.inc
include %D%/package/Makefile.inc
include %D%/promises/Makefile.inc
