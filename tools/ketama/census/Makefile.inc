tools_ketama_ketama_SOURCES += %D%/census.c %D%/census.h %D%/clients.c %D%/clients.h \
	%D%/commands.c %D%/commands.h %D%/listing.c %D%/note_table.c %D%/note_table.h %D%/notes.c \
	%D%/notes.h
