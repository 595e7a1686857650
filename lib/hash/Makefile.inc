lib_libcore_la_SOURCES += %D%/classic.c %D%/classic.h \
	%D%/cpu.h %D%/hash.c %D%/hash.h %D%/kernel.h %D%/md5.c %D%/md5.h \
	%D%/md5_avx2.c %D%/md5_avx512.c %D%/md5_block.c %D%/md5_block.h %D%/md5_lanes.h \
	%D%/md5_neon.c %D%/md5_openssl.c %D%/md5_portable.c %D%/md5_rounds.h %D%/md5_sizes.h %D%/xxh3.c
lib_libcore_la_SOURCES += %D%/murmur3.h
CORE_SYMBOLS += %D%/exports.sym
