tools_ketama_ketama_SOURCES += %D%/account.c %D%/account.h %D%/chores.c %D%/chores.h \
	%D%/commands.c %D%/course.c %D%/course.h %D%/deploy.c %D%/deploy.h %D%/depot.h \
	%D%/depot_etcd.c %D%/depot_file.c %D%/interruption.c %D%/interruption.h %D%/job.c %D%/job.h \
	%D%/handoff_status.c %D%/handoff_status.h %D%/losses.c %D%/losses.h %D%/origin.c %D%/origin.h %D%/plan.c \
	%D%/plan.h %D%/record.c %D%/record.h %D%/rollout.c %D%/rollout.h %D%/sight.c %D%/sight.h \
	%D%/waiting.c %D%/waiting.h
