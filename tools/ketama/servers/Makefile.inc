tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/delete.c %D%/fan_out.c \
	%D%/fan_out.h %D%/get.c %D%/probe.c %D%/probe.h %D%/set.c %D%/status.c %D%/survey.c \
	%D%/survey.h
