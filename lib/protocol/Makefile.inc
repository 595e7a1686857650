lib_libclient_la_SOURCES += %D%/batch.c %D%/batch.h %D%/leases.c %D%/leases.h %D%/meta_reply.c \
	%D%/meta_reply.h %D%/meta_request.c %D%/meta_request.h %D%/request.c %D%/request.h
