lib_libclient_la_SOURCES += %D%/async.c %D%/async.h %D%/call.c %D%/call.h %D%/client.c \
	%D%/client.h %D%/commands.c %D%/execute.c %D%/metrics.c %D%/parting.c %D%/parting.h %D%/prober.c %D%/prober.h \
	%D%/requests.c %D%/requests.h %D%/stats.c %D%/submission.c %D%/submission.h %D%/upkeep.c \
	%D%/upkeep.h
lib_libclient_la_SOURCES += %D%/announcer.c %D%/announcer.h %D%/beacon.c %D%/beacon.h %D%/note.c \
	%D%/note.h %D%/note_copy.c %D%/note_copy.h %D%/posting.c %D%/posting.h
pkginclude_HEADERS += include/ketama/async.h include/ketama/client.h include/ketama/request.h \
	include/ketama/stats.h
CLIENT_SYMBOLS += %D%/exports.sym
lib_libclient_la_SOURCES += %D%/async_load.c %D%/blocking_load.c %D%/load.c %D%/load.h %D%/repairer.c \
	%D%/repairer.h %D%/repair_choice.c %D%/repair_choice.h
