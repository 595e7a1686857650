lib_libcore_la_SOURCES += %D%/algorithm.c %D%/algorithm.h %D%/continuum.c %D%/continuum.h \
	%D%/dialect.c %D%/dialect.h %D%/identity.c %D%/identity.h %D%/layout.c %D%/layout.h \
	%D%/points.c %D%/points.h %D%/ring.c %D%/ring.h
lib_libcore_la_SOURCES += %D%/picks.c %D%/picks.h %D%/spread.c %D%/spread.h

include lib/choice/Makefile.inc
