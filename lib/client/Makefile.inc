lib_libclient_la_SOURCES += %D%/arena.c %D%/arena.h %D%/call.c %D%/call.h %D%/client.c \
	%D%/client.h %D%/commands.c %D%/dispatch.c %D%/dispatch.h %D%/gate.c %D%/gate.h \
	%D%/hot_keys.c %D%/hot_keys.h %D%/intake.c %D%/intake.h %D%/journey.c %D%/journey.h \
	%D%/marks.c %D%/marks.h %D%/metrics.c %D%/recovery.c %D%/recovery.h %D%/replica_op.c \
	%D%/replica_op.h %D%/review.c %D%/review.h %D%/stats.c
pkginclude_HEADERS += include/ketama/async.h include/ketama/client.h include/ketama/request.h \
	include/ketama/stats.h
CLIENT_SYMBOLS += %D%/exports.sym
