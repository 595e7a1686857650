tools_ketama_ketama_SOURCES += %D%/misreading.c %D%/misreading.h %D%/review.c %D%/review.h \
	%D%/rules.c %D%/rules.h %D%/stock.c %D%/stock.h
