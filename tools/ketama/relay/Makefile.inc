tools_ketama_ketama_SOURCES += %D%/batch.c %D%/batch.h %D%/bookmark.c %D%/bookmark.h %D%/inbox.c \
	%D%/inbox.h %D%/outbox.c %D%/outbox.h %D%/pace.c %D%/pace.h %D%/relay.c %D%/relay.h \
	%D%/shared_servers.c %D%/shared_servers.h
