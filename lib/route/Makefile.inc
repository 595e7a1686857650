lib_libclient_la_SOURCES += %D%/replica_set.c %D%/replica_set.h %D%/route_table.c \
	%D%/route_table.h %D%/route_table_load.c %D%/settings.c %D%/settings.h %D%/target.h
lib_libclient_la_SOURCES += %D%/route_pairs.c %D%/route_pairs.h
