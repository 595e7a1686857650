lib_libcore_la_SOURCES += %D%/hash.c %D%/hash.h %D%/md5.c %D%/md5.h %D%/xxh3.c
CORE_SYMBOLS += %D%/exports.sym
