tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/delete.c %D%/fan_out.c \
	%D%/fan_out.h %D%/get.c %D%/missed.c %D%/missed.h %D%/probe.c %D%/probe.h %D%/proxy_status.c %D%/proxy_status.h \
	%D%/proxy_view.c %D%/proxy_view.h %D%/set.c %D%/status.c %D%/survey.c %D%/survey.h
