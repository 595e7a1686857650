tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/edit.c %D%/edit.h \
	%D%/leavers.c %D%/leavers.h %D%/nearest.c %D%/nearest.h %D%/operands.c %D%/operands.h \
	%D%/pin.c %D%/server_add.c %D%/server_remove.c %D%/server_replace.c %D%/server_weight.c
