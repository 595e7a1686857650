lib_libclient_la_SOURCES += %D%/dump.c %D%/dump.h %D%/line_stream.c %D%/line_stream.h \
	%D%/reads.c %D%/reads.h %D%/server_stats.c %D%/server_stats.h
