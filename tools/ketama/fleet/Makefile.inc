tools_ketama_ketama_SOURCES += %D%/commands.c $(PUBLISHED_POOL)

PUBLISHED_POOL = %D%/bundle.c %D%/bundle.h %D%/folder.c %D%/folder.h %D%/identity.c %D%/identity.h \
	%D%/lock.c %D%/lock.h %D%/publication.c %D%/publication.h
