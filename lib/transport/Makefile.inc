lib_libclient_la_SOURCES += %D%/batch.c %D%/handle.c %D%/handle.h %D%/handle_commands.c \
	%D%/handle_commands.h %D%/libmemcached.c %D%/meta.c %D%/meta_reply.c %D%/meta_reply.h \
	%D%/stream.c %D%/stream.h %D%/tls.c %D%/tls.h %D%/transport.c %D%/transport.h
