tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/locate.c
