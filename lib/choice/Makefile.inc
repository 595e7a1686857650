lib_libcore_la_SOURCES += %D%/balancer.c %D%/describe.c %D%/describe.h %D%/preference.c
pkginclude_HEADERS += include/ketama/balancer.h
CORE_SYMBOLS += %D%/exports.sym
