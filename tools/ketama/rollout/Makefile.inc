tools_ketama_ketama_SOURCES += %D%/commands.c %D%/rollout.h
