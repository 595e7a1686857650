lib_libcore_la_SOURCES += %D%/address.c %D%/address.h %D%/config.c %D%/config.h \
	%D%/directive.c %D%/directive.h %D%/file.c %D%/file.h %D%/label_line.c %D%/label_line.h \
	%D%/login.c %D%/login.h %D%/name_table.c %D%/name_table.h %D%/quantity.c %D%/quantity.h \
	%D%/server_line.c %D%/server_line.h %D%/text.c %D%/text.h
lib_libcore_la_SOURCES += %D%/cell_line.c %D%/cell_line.h
CORE_SYMBOLS += %D%/exports.sym
