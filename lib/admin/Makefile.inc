lib_libclient_la_SOURCES += %D%/ask.c %D%/ask.h %D%/bulk_move.c %D%/bulk_move.h %D%/dump.c \
	%D%/dump.h %D%/hint_feed.c %D%/hint_feed.h %D%/line_stream.c %D%/line_stream.h %D%/reads.c %D%/reads.h %D%/server_stats.c \
	%D%/server_stats.h %D%/trial_get.c %D%/trial_get.h
