# The tool and the tests link these two archives; the installed libraries wrap them.
noinst_LTLIBRARIES += lib/libcore.la lib/libclient.la
lib_libcore_la_SOURCES =
lib_libcore_la_LIBADD = $(CORE_LIBS)
lib_libclient_la_SOURCES =
lib_libclient_la_LIBADD = $(CLIENT_LIBS)
KETAMA_LIBS = lib/libclient.la lib/libcore.la

# Each folder adds its files, and a .sym file of what they export.
CORE_SYMBOLS =
CLIENT_SYMBOLS =

include %D%/base/Makefile.inc
include %D%/hash/Makefile.inc
include %D%/config/Makefile.inc
include %D%/placement/Makefile.inc
include %D%/pool/Makefile.inc
include %D%/choice/Makefile.inc
include %D%/compat/Makefile.inc
include %D%/protocol/Makefile.inc
include %D%/transport/Makefile.inc
include %D%/route/Makefile.inc
include %D%/policy/Makefile.inc
include %D%/store/Makefile.inc
include %D%/connection/Makefile.inc
include %D%/engine/Makefile.inc
include %D%/client/Makefile.inc
include %D%/admin/Makefile.inc
include %D%/attach/Makefile.inc
include %D%/stand-in/Makefile.inc

lib_LTLIBRARIES = lib/libketama.la lib/libketama-client.la
# Never unloaded, because fork handlers and per-thread data outlive any one user.
LIBRARY_FLAGS = -version-info $(LIBRARY_VERSION) -no-undefined -Wl,-z,nodelete
# An internal that is missing from an exports.sym should fail the link, not a user's program. But a
# sanitizer may leave its own symbols for the program to supply.
RESOLVE_ALL = -Wl,-z,defs
LIBRARY_FLAGS += $(if $(findstring -fsanitize,$(CC) $(CFLAGS) $(SANITIZE)),,$(RESOLVE_ALL))

lib_libketama_la_SOURCES =
lib_libketama_la_LIBADD = lib/libcore.la
lib_libketama_la_LDFLAGS = $(LIBRARY_FLAGS) -Wl,--version-script=lib/libketama.map
EXTRA_lib_libketama_la_DEPENDENCIES = lib/libketama.map

lib_libketama_client_la_SOURCES =
lib_libketama_client_la_LIBADD = lib/libclient.la lib/libketama.la
lib_libketama_client_la_LDFLAGS = $(LIBRARY_FLAGS) -Wl,--version-script=lib/libketama-client.map
EXTRA_lib_libketama_client_la_DEPENDENCIES = lib/libketama-client.map

# The two libraries share private functions and struct layouts. The version of those functions is
# named for a checksum of the sources, so that libraries from different sources refuse to load.
LIBRARY_FILES = $(lib_libcore_la_SOURCES) $(lib_libclient_la_SOURCES) $(include_HEADERS) \
	$(pkginclude_HEADERS)

lib/libketama.map: $(CORE_SYMBOLS)
lib/libketama-client.map: $(CLIENT_SYMBOLS)
lib/libketama.map lib/libketama-client.map: lib/version-script.awk lib/added-functions \
		$(LIBRARY_FILES)
	$(AM_V_GEN)checksum=$$(cd $(srcdir) && cat $(sort $(LIBRARY_FILES)) | cksum) && \
	$(AWK) -v checksum="$$checksum" -f $(srcdir)/lib/version-script.awk \
		$(srcdir)/lib/added-functions $(filter %.sym,$^) >$@

pkgconfig_DATA = lib/ketama.pc lib/ketama-client.pc
EXTRA_DIST += lib/added-functions lib/version-script.awk $(CORE_SYMBOLS) $(CLIENT_SYMBOLS)
CLEANFILES += lib/libketama.map lib/libketama-client.map

cmakedir = $(libdir)/cmake/ketama
cmake_DATA = lib/ketama-config.cmake lib/ketama-config-version.cmake
EXTRA_DIST += lib/ketama-config.cmake.in lib/ketama-config-version.cmake.in
CLEANFILES += $(cmake_DATA)

# configure would leave ${prefix} in the folders' names, so make fills these in.
CMAKE_VALUES = cmakedir libdir includedir enable_shared PACKAGE_VERSION POINTER_SIZE CORE_LIBS \
	CLIENT_LIBS LIBMEMCACHED_CFLAGS LIBMEMCACHED_LIBS
lib/%.cmake: lib/%.cmake.in Makefile
	$(AM_V_GEN)sed $(foreach name,$(CMAKE_VALUES),-e 's|[@]$(name)@|$($(name))|g') $< >$@
