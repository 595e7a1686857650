lib_libclient_la_SOURCES += %D%/arena.c %D%/arena.h %D%/call.c %D%/call.h %D%/client.c \
	%D%/client.h %D%/commands.c %D%/credentials.c %D%/credentials.h %D%/dispatch.c \
	%D%/dispatch.h %D%/doubts.c %D%/doubts.h %D%/fleet.c %D%/fleet.h %D%/gate.c %D%/gate.h \
	%D%/handoff.c %D%/handoff.h %D%/health.c %D%/health.h %D%/hints.c %D%/hints.h %D%/hot_keys.c \
	%D%/hot_keys.h %D%/intake.c %D%/intake.h %D%/journey.c %D%/journey.h %D%/marks.c %D%/marks.h \
	%D%/metrics.c %D%/node.c %D%/node.h %D%/place.c %D%/place.h %D%/plan.c %D%/plan.h \
	%D%/plan_load.c %D%/recovery.c %D%/recovery.h %D%/review.c %D%/review.h %D%/settings.c \
	%D%/settings.h %D%/stats.c %D%/task.c %D%/task.h
pkginclude_HEADERS += include/ketama/client.h include/ketama/stats.h
CLIENT_SYMBOLS += %D%/exports.sym
