tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/draft.c %D%/draft.h \
	%D%/elasticache.c %D%/export.c %D%/format.c %D%/format.h %D%/import.c %D%/libmemcached_read.c \
	%D%/libmemcached_write.c %D%/list.c %D%/php.c %D%/setup.c %D%/setup.h %D%/pylibmc.c %D%/quote.c \
	%D%/quote.h %D%/save.c %D%/save.h %D%/twemproxy_read.c %D%/twemproxy_write.c
