# Not part of `make check`: it builds and installs the whole package twice.
EXTRA_DIST += %D%/async.cpp %D%/attach.c %D%/check-install %D%/original.c %D%/route.c \
	%D%/route.cpp %D%/stand-in/ketama.c %D%/stand-in/ketama.h %D%/unchanged.c \
	%D%/version.c
