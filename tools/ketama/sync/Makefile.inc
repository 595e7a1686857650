tools_ketama_ketama_SOURCES += %D%/attempt.c %D%/attempt.h %D%/child.c %D%/child.h \
	%D%/commands.c %D%/discovery.c %D%/discovery.h %D%/dns.h %D%/endpoint.c %D%/endpoint.h \
	%D%/find_cluster.c %D%/find_in_dns.c %D%/find_in_list.c %D%/once.c %D%/once.h \
	%D%/patience.c %D%/patience.h %D%/remarks.c %D%/remarks.h %D%/rewrite.c %D%/rewrite.h \
	%D%/roster.c %D%/roster.h %D%/turnover.c %D%/turnover.h %D%/watch.c %D%/watch.h \
	%D%/watch_lock.c %D%/watch_lock.h %D%/weights.c %D%/weights.h

if CARES
tools_ketama_ketama_SOURCES += %D%/dns.c
else
tools_ketama_ketama_SOURCES += %D%/dns_absent.c
endif
