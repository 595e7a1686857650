# Its test program links this archive, and so hides the real library in the same way.
noinst_LTLIBRARIES += %D%/libstandin.la
lib_stand_in_libstandin_la_LIBADD = $(STAND_IN_LIBS)
lib_stand_in_libstandin_la_SOURCES = %D%/command.c %D%/command.h %D%/counters.c %D%/errors.c \
	%D%/errors.h %D%/fetch.c %D%/fetch.h %D%/gets.c %D%/instances.c %D%/items.c %D%/keys.c \
	%D%/keys.h %D%/lifetime.c %D%/pool_file.c %D%/pool_file.h %D%/real.c %D%/real.h \
	%D%/results.c %D%/results.h %D%/routed.c %D%/routed.h %D%/server_list.c %D%/server_list.h \
	%D%/servers.c %D%/stats.c %D%/stores.c %D%/survey.c %D%/survey.h %D%/whole_pool.c
EXTRA_DIST += %D%/exports.map

# It has the real library's name, so it is installed where no linker looks. libtool cannot link it.
if STAND_IN
standinexecdir = $(pkglibdir)
standinexec_DATA = %D%/libmemcached.so.11
CLEANFILES += %D%/libmemcached.so.11 %D%/real-path.so

# A library is needed by its soname. So needing this empty one loads the real one, by its path.
%D%/real-path.so: Makefile %D%/libstandin.la
	$(AM_V_CCLD)$(CC) $(CFLAGS) -shared -nostdlib -Wl,-soname,$(REAL_LIBMEMCACHED) \
		-x c /dev/null -o $@

%D%/libmemcached.so.11: %D%/libstandin.la $(KETAMA_LIBS) %D%/real-path.so %D%/exports.map
	$(AM_V_CCLD)$(CC) $(AM_CFLAGS) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F) \
		-Wl,--version-script=$(srcdir)/%D%/exports.map -Wl,-Bsymbolic-functions,-z,nodelete \
		$(RESOLVE_ALL) -Wl,--whole-archive %D%/.libs/libstandin.a -Wl,--no-whole-archive \
		lib/.libs/libclient.a lib/.libs/libcore.a -Wl,--no-as-needed %D%/real-path.so \
		-Wl,--as-needed $(STAND_IN_LIBS) $(CLIENT_LIBS) $(CORE_LIBS) $(LIBS) -lm -o $@
endif
