bin_PROGRAMS = tools/ketama/ketama
tools_ketama_ketama_LDADD = $(KETAMA_LIBS) $(TOOL_LIBS) -lm

# Parsing a command line, and writing results.
tools_ketama_ketama_SOURCES = %D%/command.c %D%/command.h %D%/figures.c %D%/figures.h \
	%D%/groups.h %D%/help.c %D%/help.h %D%/key_input.c %D%/key_input.h %D%/main.c %D%/output.c \
	%D%/output.h %D%/table.c %D%/table.h

# Reading a pool file, and asking what a client makes of it or of a change to it.
tools_ketama_ketama_SOURCES += %D%/comparison.c %D%/comparison.h %D%/diff_report.c \
	%D%/diff_report.h %D%/load.c %D%/load.h %D%/route_changes.c %D%/route_changes.h \
	%D%/routes.c %D%/routes.h %D%/sample.c %D%/sample.h

# Rewriting a pool file.
tools_ketama_ketama_SOURCES += %D%/line_layout.c %D%/line_layout.h %D%/locked_file.c \
	%D%/locked_file.h %D%/pool_text.c %D%/pool_text.h

completiondir = $(datadir)/bash-completion/completions
EXTRA_DIST += tools/ketama.bash
completion_DATA = %D%/completion/ketama
CLEANFILES += %D%/completion/ketama

# Bash finds a completion by the name of its command.
%D%/completion/ketama: tools/ketama.bash
	$(AM_V_GEN)$(MKDIR_P) $(@D) && cp -f $(srcdir)/tools/ketama.bash $@

include %D%/review/Makefile.inc
include %D%/inspect/Makefile.inc
include %D%/edit/Makefile.inc
include %D%/cache/Makefile.inc
include %D%/exchange/Makefile.inc
include %D%/live/Makefile.inc
include %D%/study/Makefile.inc
