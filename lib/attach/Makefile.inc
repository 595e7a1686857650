lib_libclient_la_SOURCES += %D%/attach.c %D%/behaviours.c %D%/behaviours.h %D%/feed.c %D%/feed.h \
	%D%/slots.c %D%/slots.h
pkginclude_HEADERS += include/ketama/memcached.h
CLIENT_SYMBOLS += %D%/exports.sym
