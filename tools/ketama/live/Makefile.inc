tools_ketama_ketama_SOURCES += %D%/added_replicas.c %D%/added_replicas.h %D%/advice.c %D%/advice.h \
	%D%/aliases.c %D%/aliases.h %D%/audit.c %D%/audit.h %D%/batch.c %D%/batch.h %D%/classify.c \
	%D%/classify.h %D%/commands.c %D%/commands.h %D%/detect.c %D%/dump.c %D%/dump.h %D%/fitness.c \
	%D%/fitness.h %D%/floors.c %D%/floors.h %D%/format.c %D%/format.h %D%/guard.c %D%/guard.h \
	%D%/handoff.c %D%/handoff_base.c %D%/handoff_base.h %D%/handoff_checks.c %D%/handoff_checks.h \
	%D%/handoff_draft.c %D%/handoff_file.c %D%/handoff_file.h \
	%D%/handoff_step.c %D%/handoff_step.h %D%/inventory.c %D%/inventory.h %D%/laggards.c \
	%D%/laggards.h %D%/migrate.c %D%/migrate.h %D%/migration.c %D%/migration.h %D%/mover.c \
	%D%/mover.h %D%/options.c %D%/options.h %D%/overlap.c %D%/overlap.h %D%/pending_hints.c \
	%D%/pending_hints.h %D%/prefixes.c %D%/prefixes.h %D%/progress.c %D%/progress.h %D%/report.c \
	%D%/report.h %D%/sweep.c %D%/sweep.h
