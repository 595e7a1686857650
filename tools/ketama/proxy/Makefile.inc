tools_ketama_ketama_SOURCES += %D%/acceptor.c %D%/acceptor.h %D%/budget.c %D%/budget.h \
	%D%/connection.c %D%/connection.h %D%/counters.c %D%/counters.h %D%/exchange.h \
	%D%/lease_waits.c %D%/lease_waits.h %D%/loop.h %D%/pages.c %D%/pages.h %D%/pipeline.c \
	%D%/pipeline.h %D%/proxy.c %D%/reloads.c %D%/reloads.h %D%/service.h %D%/stats.c %D%/stats.h \
	%D%/supervisor.c %D%/supervisor.h %D%/throttle.c %D%/throttle.h %D%/workers.c %D%/workers.h
