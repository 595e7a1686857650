tools_ketama_ketama_SOURCES += $(ETCD_CLIENT)

ETCD_CLIENT = %D%/connection.h %D%/etcd.c %D%/etcd.h %D%/keys.c %D%/keys.h %D%/kv.c %D%/kv.h \
	%D%/messages.c %D%/messages.h %D%/name.c %D%/name.h %D%/options.c %D%/options.h %D%/post.h \
	%D%/reply.c %D%/reply.h %D%/reports.c %D%/reports.h %D%/request.c %D%/request.h \
	%D%/result.c %D%/result.h %D%/watch.c %D%/watch.h

if CURL
ETCD_CLIENT += %D%/post.c
else
ETCD_CLIENT += %D%/post_absent.c
endif
