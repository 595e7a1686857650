tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/delete.c %D%/get.c \
	%D%/set.c
