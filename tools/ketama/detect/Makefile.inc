# The search prints nothing and needs no server, so a test links it too.
DETECT_SEARCH = %D%/candidates.c %D%/candidates.h %D%/holders.c %D%/holders.h %D%/chance.c \
	%D%/chance.h %D%/findings.c %D%/findings.h %D%/groups.c %D%/groups.h %D%/leads.c \
	%D%/leads.h %D%/order.c %D%/order.h %D%/plan.c %D%/plan.h %D%/rules.c %D%/rules.h \
	%D%/sample.c %D%/sample.h %D%/tree.c %D%/tree.h

tools_ketama_ketama_SOURCES += $(DETECT_SEARCH) %D%/advice.c %D%/advice.h %D%/report.c \
	%D%/report.h
