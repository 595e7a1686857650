tools_ketama_ketama_SOURCES += %D%/census.c %D%/census.h %D%/commands.c
