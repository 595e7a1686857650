tools_ketama_ketama_SOURCES += %D%/check.c %D%/commands.c %D%/commands.h %D%/diff.c %D%/locate.c
