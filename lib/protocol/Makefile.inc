lib_libclient_la_SOURCES += %D%/leases.c %D%/leases.h %D%/meta_request.c %D%/meta_request.h \
	%D%/request.c %D%/request.h
