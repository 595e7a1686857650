# One Makefile builds everything. Each folder lists its own files in a Makefile.inc.
ACLOCAL_AMFLAGS = -I m4

WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes -Wold-style-definition -Wcast-qual -Wwrite-strings -Wformat=2 -Wundef -Wvla

AM_CPPFLAGS = -include build-config.h -I$(srcdir)/include -I$(srcdir)/lib -I$(srcdir)/tools/ketama \
	-I$(srcdir)/tests $(CORE_CFLAGS) $(XXHASH_CFLAGS) $(CLIENT_CFLAGS) $(TOOL_CFLAGS) $(CHECK_CFLAGS)
# A fused multiply-add rounds differently, and would move keys between one CPU and another.
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden -ffp-contract=off $(WARNINGS) $(WERROR) $(SANITIZE)

# Even the static libraries are made of the position-independent objects, so libtool need not
# compile each source a second time.
if SHARED
%.lo: AM_LIBTOOLFLAGS = --tag=disable-static
endif

include_HEADERS =
pkginclude_HEADERS =
noinst_LTLIBRARIES =
check_LTLIBRARIES =
check_PROGRAMS =
EXTRA_PROGRAMS =
TESTS =
EXTRA_DIST = .clang-format .clang-tidy
CLEANFILES =

include lib/Makefile.inc
include tools/Makefile.inc
include tests/Makefile.inc
include docs/Makefile.inc
