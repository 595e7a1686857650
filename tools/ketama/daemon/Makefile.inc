tools_ketama_ketama_SOURCES += %D%/address.c %D%/address.h %D%/http.h %D%/library.c %D%/library.h \
	%D%/listeners.c %D%/listeners.h %D%/log.c %D%/log.h %D%/prober.c %D%/prober.h %D%/reach.c %D%/reach.h \
	%D%/signals.c %D%/signals.h %D%/socket_file.c %D%/socket_file.h %D%/systemd.c %D%/systemd.h

if MICROHTTPD
tools_ketama_ketama_SOURCES += %D%/http.c
else
tools_ketama_ketama_SOURCES += %D%/http_absent.c
endif

include %D%/units/Makefile.inc
