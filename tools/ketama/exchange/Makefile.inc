tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/format.c %D%/format.h

# Import, and its sources.
tools_ketama_ketama_SOURCES += %D%/draft.c %D%/draft.h %D%/elasticache.c %D%/import.c \
	%D%/libmemcached_read.c %D%/list.c %D%/losses.c %D%/losses.h %D%/twemproxy_read.c

# Export, and its targets.
tools_ketama_ketama_SOURCES += %D%/export.c %D%/libmemcached_write.c %D%/php.c %D%/problems.c \
	%D%/problems.h %D%/pylibmc.c %D%/quote.c %D%/quote.h %D%/setup.c %D%/setup.h \
	%D%/twemproxy_write.c
