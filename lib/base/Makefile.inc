lib_libcore_la_SOURCES += %D%/buffer.c %D%/buffer.h %D%/rcu.c %D%/rcu.h %D%/clock.h \
	%D%/common.h %D%/diag.c %D%/diag.h %D%/lock.c %D%/lock.h %D%/order.h %D%/secret.c \
	%D%/secret.h %D%/signals.h %D%/span.h \
	%D%/stdio_hold.c %D%/stdio_hold.h %D%/suggest.c %D%/suggest.h %D%/utf8.c %D%/utf8.h
pkginclude_HEADERS += include/ketama/status.h
CORE_SYMBOLS += %D%/exports.sym
lib_libcore_la_SOURCES += %D%/version.c
pkginclude_HEADERS += include/ketama/version.h
