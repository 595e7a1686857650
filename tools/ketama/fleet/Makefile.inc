tools_ketama_ketama_SOURCES += $(PUBLISHED_POOL) $(AGENT_SITE) %D%/agent.c %D%/commands.c \
	%D%/commands.h %D%/follower.c %D%/follower.h %D%/presence.c %D%/presence.h %D%/publish.c \
	%D%/steps.c %D%/steps.h

# Tests call these directly.
PUBLISHED_POOL = %D%/bundle.c %D%/bundle.h %D%/bundle_load.c %D%/folder.c %D%/folder.h \
	%D%/identity.c %D%/identity.h %D%/lock.c %D%/lock.h %D%/publication.c %D%/publication.h
AGENT_SITE = %D%/ledger.c %D%/ledger.h %D%/site.c %D%/site.h %D%/staging.c %D%/staging.h \
	%D%/trial.c %D%/trial.h %D%/workroom.c %D%/workroom.h
