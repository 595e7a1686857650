tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/delete.c %D%/get.c \
	%D%/set.c %D%/canvass.c %D%/canvass.h %D%/probe.c %D%/probe.h %D%/status.c \
	%D%/survey.c %D%/survey.h
