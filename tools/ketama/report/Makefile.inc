tools_ketama_ketama_SOURCES += %D%/cell_report.c %D%/cell_report.h %D%/dial.c %D%/dial.h \
	%D%/diff_picture.c %D%/diff_picture.h %D%/diff_report.c %D%/diff_report.h \
	%D%/route_changes.c %D%/route_changes.h %D%/svg.c %D%/svg.h %D%/table.c %D%/table.h
