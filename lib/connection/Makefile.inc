lib_libclient_la_SOURCES += %D%/credentials.c %D%/credentials.h %D%/node.c %D%/node.h \
	%D%/shared_backlog.c %D%/shared_backlog.h %D%/topology.c %D%/topology.h %D%/waker.c %D%/waker.h
