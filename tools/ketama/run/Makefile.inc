tools_ketama_ketama_SOURCES += %D%/environment.c %D%/environment.h %D%/folders.h %D%/forms.c \
	%D%/forms.h %D%/library.c %D%/library.h %D%/run.c
nodist_tools_ketama_ketama_SOURCES = %D%/folders.c
CLEANFILES += %D%/folders.c

%D%/folders.c: Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && { echo '#include "run/folders.h"' && \
	printf 'const char run_%s[] = "%s";\n' bindir '$(bindir)' pkglibdir '$(pkglibdir)'; } >$@
