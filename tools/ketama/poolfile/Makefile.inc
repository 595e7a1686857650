tools_ketama_ketama_SOURCES += %D%/claim.c %D%/claim.h \
	%D%/comparison.c %D%/comparison.h %D%/inputs.c %D%/inputs.h \
	%D%/line_layout.c %D%/line_layout.h %D%/load.c %D%/load.h %D%/locked_file.c \
	%D%/locked_file.h %D%/misreading.c %D%/misreading.h %D%/pool_text.c %D%/pool_text.h \
	%D%/proposal.c %D%/proposal.h %D%/review.c %D%/review.h %D%/review_rules.c \
	%D%/review_rules.h %D%/routes.c %D%/routes.h %D%/sample.c %D%/sample.h %D%/save.c %D%/save.h \
	%D%/review_subject.h %D%/slips.h %D%/slips_of_lines.c %D%/slips_of_values.c \
	%D%/stock.c %D%/stock.h %D%/stock_rules.c
