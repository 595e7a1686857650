lib_libcore_la_SOURCES += %D%/algorithm.h %D%/algorithms.c %D%/algorithms.h \
	%D%/layout_rules.c %D%/layout_rules.h %D%/continuum.c %D%/continuum.h \
	%D%/dialect.c %D%/dialect.h %D%/draw.h %D%/identity.c %D%/identity.h %D%/jump.c \
	%D%/layout.c %D%/layout.h %D%/maglev.c %D%/maglev_table.c %D%/maglev_table.h %D%/modulo.c \
	%D%/multi_probe.c %D%/picks.c %D%/picks.h %D%/points.c %D%/points.h %D%/prefixes.c \
	%D%/prefixes.h %D%/rendezvous.c %D%/rendezvous.h %D%/rendezvous_overlay.c \
	%D%/ring.c %D%/ring.h %D%/spread.c %D%/spread.h \
	%D%/buckets.c %D%/highest_score.c %D%/key_number.c %D%/key_number.h \
	%D%/python_text.c %D%/python_text.h %D%/remainders.c %D%/remainders.h
