tools_ketama_ketama_SOURCES += %D%/binary.c %D%/binary.h %D%/binary_reply.c %D%/binary_reply.h \
	%D%/lines.c %D%/lines.h %D%/meta.c %D%/meta.h %D%/meta_flags.c %D%/meta_flags.h \
	%D%/meta_reply.c %D%/meta_reply.h %D%/output.c %D%/output.h %D%/packet.h %D%/reader.c \
	%D%/reader.h %D%/request.h %D%/text.c %D%/text.h %D%/text_reply.c %D%/text_reply.h
