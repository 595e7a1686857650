tools_ketama_ketama_SOURCES += %D%/balance.c %D%/commands.c %D%/commands.h %D%/compare.c %D%/ring.c

# What they measure, and how they put it.
tools_ketama_ketama_SOURCES += %D%/bars.c %D%/bars.h %D%/distinct.c %D%/distinct.h %D%/hottest.c \
	%D%/hottest.h %D%/key_log.c %D%/key_log.h %D%/loads.c %D%/loads.h %D%/scope.c %D%/scope.h \
	%D%/trial.c %D%/trial.h

# The picture.
tools_ketama_ketama_SOURCES += %D%/ring_picture.c %D%/ring_picture.h
