bin_PROGRAMS = tools/ketama/ketama
tools_ketama_ketama_LDADD = $(KETAMA_LIBS) $(TOOL_LIBS) -lm
tools_ketama_ketama_SOURCES = %D%/command.c %D%/command.h %D%/groups.h %D%/help.c %D%/help.h \
	%D%/key_input.c %D%/key_input.h %D%/load.c %D%/load.h \
	%D%/main.c %D%/output.c %D%/output.h %D%/table.c %D%/table.h

include %D%/inspect/Makefile.inc
include %D%/edit/Makefile.inc
include %D%/cache/Makefile.inc
include %D%/exchange/Makefile.inc
include %D%/live/Makefile.inc
include %D%/study/Makefile.inc
