lib_libcore_la_SOURCES += %D%/preference.c
CORE_SYMBOLS += %D%/exports.sym
