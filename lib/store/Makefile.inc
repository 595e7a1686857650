lib_libclient_la_SOURCES += %D%/files.c %D%/files.h %D%/hint_dir.c %D%/hint_dir.h \
	%D%/hint_log.c %D%/hint_log.h %D%/shared_page.c %D%/shared_page.h
