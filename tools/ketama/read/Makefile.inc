tools_ketama_ketama_SOURCES += %D%/check.c %D%/commands.c %D%/commands.h %D%/diff.c \
	%D%/facts.c %D%/facts.h %D%/locate.c %D%/location.c %D%/location.h
