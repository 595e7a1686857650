lib_libclient_la_SOURCES += %D%/descriptors.c %D%/descriptors.h %D%/handle.c %D%/handle.h \
	%D%/handle_commands.c %D%/handle_commands.h %D%/libmemcached.c %D%/libmemcached.h %D%/meta.c \
	%D%/meta.h %D%/own_handle.h %D%/stream.c %D%/stream.h %D%/tls.c %D%/tls.h \
	%D%/transport.c %D%/transport.h
