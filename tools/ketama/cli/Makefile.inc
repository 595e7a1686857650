tools_ketama_ketama_SOURCES += %D%/arguments.c %D%/arguments.h %D%/command.c %D%/command.h \
	%D%/exit.h %D%/figures.c %D%/figures.h %D%/groups.c %D%/groups.h %D%/help.c %D%/help.h %D%/key_input.c \
	%D%/key_input.h %D%/main.c %D%/output.c %D%/output.h
