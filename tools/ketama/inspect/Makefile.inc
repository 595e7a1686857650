tools_ketama_ketama_SOURCES += %D%/check.c %D%/commands.c %D%/commands.h %D%/diff.c %D%/facts.c \
	%D%/facts.h %D%/locate.c %D%/route_changes.c %D%/route_changes.h %D%/whereabouts.c \
	%D%/whereabouts.h
