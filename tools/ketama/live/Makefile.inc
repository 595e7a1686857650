# The part of detect that needs no server, which a test links too.
DETECT_SEARCH = %D%/candidates.c %D%/candidates.h %D%/detect_chance.c %D%/detect_chance.h \
	%D%/detect_findings.c %D%/detect_findings.h %D%/detect_groups.c %D%/detect_groups.h \
	%D%/detect_leads.c %D%/detect_leads.h %D%/detect_order.c %D%/detect_order.h \
	%D%/detect_plan.c %D%/detect_plan.h %D%/detect_rules.c %D%/detect_rules.h \
	%D%/detect_sample.c %D%/detect_sample.h %D%/detect_tree.c %D%/detect_tree.h

tools_ketama_ketama_SOURCES += $(DETECT_SEARCH) %D%/aliases.c %D%/aliases.h %D%/audit.c \
	%D%/audit.h %D%/batch.c %D%/batch.h %D%/commands.c %D%/commands.h %D%/detect.c \
	%D%/detect_advice.c %D%/detect_advice.h %D%/detect_report.c %D%/detect_report.h %D%/dump.c \
	%D%/dump.h %D%/fitness.c %D%/fitness.h %D%/floors.c %D%/floors.h %D%/guard.c %D%/guard.h \
	%D%/handoff.c %D%/handoff_base.c %D%/handoff_base.h %D%/handoff_draft.c %D%/handoff_file.c \
	%D%/handoff_file.h %D%/handoff_status.c %D%/handoff_step.c %D%/handoff_step.h \
	%D%/inventory.c %D%/inventory.h %D%/migrate.c %D%/migration.c %D%/migration.h %D%/mover.c \
	%D%/mover.h %D%/overlap.c %D%/overlap.h %D%/prefixes.c %D%/prefixes.h %D%/progress.c \
	%D%/progress.h %D%/report.c %D%/report.h %D%/sweep.c
