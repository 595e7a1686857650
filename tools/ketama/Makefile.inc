bin_PROGRAMS = tools/ketama/ketama
tools_ketama_ketama_LDADD = $(KETAMA_LIBS) $(TOOL_LIBS) -lm
tools_ketama_ketama_SOURCES =

completiondir = $(datadir)/bash-completion/completions
EXTRA_DIST += tools/ketama.bash
completion_DATA = %D%/completion/ketama
CLEANFILES += %D%/completion/ketama

# Bash finds a completion by the name of its command.
%D%/completion/ketama: tools/ketama.bash
	$(AM_V_GEN)$(MKDIR_P) $(@D) && cp -f $(srcdir)/tools/ketama.bash $@

# What the commands share: the command line, pool files, ways to show a result, and the parts of a daemon.
include %D%/cli/Makefile.inc
include %D%/poolfile/Makefile.inc
include %D%/report/Makefile.inc
include %D%/daemon/Makefile.inc
include %D%/etcd/Makefile.inc

# The groups of commands, as `ketama --help` lists them.
include %D%/read/Makefile.inc
include %D%/edit/Makefile.inc
include %D%/servers/Makefile.inc
include %D%/wire/Makefile.inc
include %D%/proxy/Makefile.inc
include %D%/run/Makefile.inc
include %D%/exchange/Makefile.inc
include %D%/detect/Makefile.inc
include %D%/census/Makefile.inc
include %D%/live/Makefile.inc
include %D%/relay/Makefile.inc
include %D%/fleet/Makefile.inc
include %D%/rollout/Makefile.inc
include %D%/sync/Makefile.inc
include %D%/study/Makefile.inc
