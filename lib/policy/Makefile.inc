lib_libclient_la_SOURCES += %D%/backlog.c %D%/backlog.h %D%/doubts.c %D%/doubts.h \
	%D%/handoff.c %D%/handoff.h %D%/health.c %D%/health.h %D%/hints.c %D%/hints.h %D%/intake.c \
	%D%/intake.h %D%/key_op.c %D%/key_op.h %D%/marks.c %D%/marks.h %D%/record.c %D%/record.h \
	%D%/replay.c %D%/replay.h %D%/snapshot.c %D%/snapshot.h %D%/replica_op.c \
	%D%/replica_op.h %D%/review.c %D%/review.h
lib_libclient_la_SOURCES += %D%/decision_phases.c %D%/lease.h %D%/lease_phases.c %D%/phases.h \
	%D%/read_phases.c %D%/round.c %D%/round.h %D%/write_phases.c
