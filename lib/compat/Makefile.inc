lib_libcore_la_SOURCES += %D%/cache.c %D%/cache.h %D%/original.c %D%/view.c %D%/view.h
include_HEADERS += include/ketama.h
CORE_SYMBOLS += %D%/exports.sym
