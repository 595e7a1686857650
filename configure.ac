dnl include/ketama/version.h has the version too, and a test holds the two together.
AC_INIT([ketama], [1.1.0])
dnl libtool's CURRENT:REVISION:AGE. A release that adds functions raises CURRENT and AGE, and sets
dnl REVISION to 0. Any other raises REVISION. The sonames end in CURRENT - AGE, which stays 1.
AC_SUBST([LIBRARY_VERSION], [2:0:1])
AC_CONFIG_SRCDIR([include/ketama/pool.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([build-config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AC_FUNC_STRERROR_R
AM_PROG_AR
LT_INIT
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

PKG_CHECK_MODULES([CORE], [libcrypto >= 3 zlib])
PKG_CHECK_MODULES([XXHASH], [libxxhash >= 0.8])
dnl Before 1.1.4, libmemcached can return another key's value after a timeout.
PKG_CHECK_MODULES([LIBMEMCACHED], [libmemcached >= 1.1.4])
PKG_CHECK_MODULES([CLIENT], [libmemcached libssl >= 3 libcrypto >= 3])
PKG_CHECK_MODULES([TOOL], [jansson >= 2.13 yaml-0.1])
dnl Only `make check` needs Check and the examples' event loops, and without them that fails.
PKG_CHECK_MODULES([CHECK], [check >= 0.15], [],
  [AC_MSG_WARN([Check was not found, so `make check' will fail])])
PKG_CHECK_MODULES([LIBEVENT], [libevent_core >= 2.1], [],
  [AC_MSG_WARN([libevent was not found, so `make check' will fail])])
PKG_CHECK_MODULES([LIBUV], [libuv >= 1], [],
  [AC_MSG_WARN([libuv was not found, so `make check' will fail])])

dnl The tool loads libmicrohttpd when it is asked to serve HTTP, so only the header is needed here.
AC_ARG_WITH([microhttpd],
  [AS_HELP_STRING([--without-microhttpd], [leave out the proxy's metrics and health check])])
AS_IF([test "$with_microhttpd" != no],
  [PKG_CHECK_MODULES([MICROHTTPD], [libmicrohttpd >= 0.9.71], [with_microhttpd=yes],
    [AS_IF([test "$with_microhttpd" = yes], [AC_MSG_ERROR([libmicrohttpd was not found])])
     AC_MSG_WARN([libmicrohttpd was not found, so `ketama proxy --metrics' and `make check' will fail])])])
AM_CONDITIONAL([MICROHTTPD], [test "$with_microhttpd" = yes])

dnl So it is with libcurl, for etcd, and with c-ares, for DNS.
AC_ARG_WITH([curl], [AS_HELP_STRING([--without-curl], [leave out etcd: publish and agent])])
AS_IF([test "$with_curl" != no],
  [PKG_CHECK_MODULES([CURL], [libcurl >= 7.68], [with_curl=yes],
    [AS_IF([test "$with_curl" = yes], [AC_MSG_ERROR([libcurl was not found])])
     AC_MSG_WARN([libcurl was not found, so `--etcd' and `make check' will fail])])])
AM_CONDITIONAL([CURL], [test "$with_curl" = yes])
AC_ARG_WITH([cares], [AS_HELP_STRING([--without-cares], [leave out `server sync --dns'])])
AS_IF([test "$with_cares" != no],
  [PKG_CHECK_MODULES([CARES], [libcares >= 1.16], [with_cares=yes],
    [AS_IF([test "$with_cares" = yes], [AC_MSG_ERROR([c-ares was not found])])
     AC_MSG_WARN([c-ares was not found, so `ketama server sync --dns' and `make check' will fail])])])
AM_CONDITIONAL([CARES], [test "$with_cares" = yes])
TOOL_CFLAGS="$TOOL_CFLAGS $MICROHTTPD_CFLAGS $CURL_CFLAGS $CARES_CFLAGS"
AC_CHECK_FUNC([dlopen], [], [TOOL_LIBS="$TOOL_LIBS -ldl"])

dnl The default is under the prefix, as all else is. systemd looks there for /usr and /usr/local.
AC_ARG_WITH([systemdsystemunitdir],
  [AS_HELP_STRING([--with-systemdsystemunitdir=DIR],
    [where the daemons' units go, or no for nowhere @<:@PREFIX/lib/systemd/system@:>@])],
  [], [with_systemdsystemunitdir=yes])
AS_IF([test "$with_systemdsystemunitdir" = yes],
  [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])
AM_CONDITIONAL([SYSTEMD_UNITS], [test "$with_systemdsystemunitdir" != no])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

AC_ARG_WITH([sanitizer],
  [AS_HELP_STRING([--with-sanitizer=LIST], [build with -fsanitize=LIST, such as address,undefined])],
  [AC_SUBST([SANITIZE], ["-fsanitize=$withval -fno-sanitize-recover=all -fno-omit-frame-pointer"])
   AC_DEFINE([KT_SANITIZED], [1], [Define if built with a sanitizer.])])
AM_CONDITIONAL([SANITIZED], [test -n "$SANITIZE"])
AM_CONDITIONAL([SHARED], [test "$enable_shared" = yes])

dnl A sanitizer's library would have to be loaded before the stand-in, into every program.
AC_ARG_VAR([REAL_LIBMEMCACHED], [the absolute path of libmemcached.so.11, for the stand-in to load])
: "${REAL_LIBMEMCACHED:=$($PKG_CONFIG --variable=libdir libmemcached)/libmemcached.so.11}"
AS_IF([test -f "$REAL_LIBMEMCACHED"], [],
  [AC_MSG_WARN([$REAL_LIBMEMCACHED is missing, so the stand-in is left out; set REAL_LIBMEMCACHED])])
AM_CONDITIONAL([STAND_IN],
  [test "$enable_shared" = yes && test -z "$SANITIZE" && test -f "$REAL_LIBMEMCACHED"])
AC_SUBST([STAND_IN_LIBS], [-lhashkit])
AC_CHECK_FUNC([dlsym], [], [STAND_IN_LIBS="$STAND_IN_LIBS -ldl"])

dnl For CMake's package files.
AC_COMPUTE_INT([POINTER_SIZE], [sizeof (void *)], [], [AC_MSG_ERROR([cannot find a pointer's size])])
AC_SUBST([POINTER_SIZE])
AC_SUBST([enable_shared])

dnl Defined here so that any Makefile.inc can add to it, whatever their order.
AC_SUBST([BENCHMARKS], [])

AC_CONFIG_FILES([Makefile lib/ketama.pc lib/ketama-client.pc])
AC_OUTPUT
