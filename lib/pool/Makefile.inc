lib_libcore_la_SOURCES += %D%/diff.c %D%/diff.h %D%/pool.c %D%/pool.h %D%/pool_reloader.c \
	%D%/reloader.c %D%/reloader.h %D%/sources.c %D%/sources.h %D%/watch.c
pkginclude_HEADERS += include/ketama/pool.h include/ketama/watch.h
CORE_SYMBOLS += %D%/exports.sym
