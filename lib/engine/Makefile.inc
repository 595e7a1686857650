lib_libclient_la_SOURCES += %D%/arena.c %D%/arena.h %D%/blocking.c %D%/blocking.h \
	%D%/broadcast.c %D%/broadcast.h %D%/driver.c %D%/driver.h %D%/engine.c %D%/engine.h \
	%D%/event.h %D%/helper.c %D%/helper.h %D%/hot_keys.c %D%/hot_keys.h %D%/inquiry.c \
	%D%/inquiry.h %D%/key_lock.c %D%/key_lock.h %D%/key_queue.c %D%/key_queue.h %D%/link.c \
	%D%/link.h %D%/link_libmemcached.c %D%/link_meta.c %D%/link_replies.c %D%/link_replies.h \
	%D%/link_turns.c %D%/link_turns.h %D%/operation.c %D%/operation.h %D%/order.c %D%/order.h \
	%D%/poller.c %D%/poller.h %D%/recovery.c %D%/recovery.h %D%/send.c %D%/send.h
lib_libclient_la_SOURCES += %D%/near_cache.c %D%/near_cache.h %D%/near_state.h %D%/near_store.c \
	%D%/near_store.h %D%/near_writes.c %D%/near_writes.h
lib_libclient_la_SOURCES += %D%/counters.h %D%/flight.c %D%/flight.h %D%/key_table.c %D%/key_table.h \
	%D%/leased_read.c %D%/leased_read.h %D%/nap.c %D%/nap.h
lib_libclient_la_SOURCES += %D%/copies.c %D%/copies.h
lib_libclient_la_SOURCES += %D%/lease_terms.c %D%/lease_terms.h
