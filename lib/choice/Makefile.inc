lib_libcore_la_SOURCES += %D%/describe.c %D%/describe.h %D%/preference.c
CORE_SYMBOLS += %D%/exports.sym
