tools_ketama_ketama_SOURCES += %D%/commands.c %D%/wording.c %D%/wording.h

# The pictures.
tools_ketama_ketama_SOURCES += %D%/dial.c %D%/dial.h %D%/diff_picture.c %D%/diff_picture.h \
	%D%/svg.c %D%/svg.h
