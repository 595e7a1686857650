lib_libclient_la_SOURCES += %D%/doubts.c %D%/doubts.h %D%/handoff.c %D%/handoff.h %D%/health.c \
	%D%/health.h %D%/hints.c %D%/hints.h
