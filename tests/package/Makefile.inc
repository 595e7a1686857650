# Not part of `make check`: these build and install the whole package.
EXTRA_DIST += %D%/async.cpp %D%/attach.c %D%/check-debs %D%/check-install \
	%D%/cmake/CMakeLists.txt %D%/common.sh %D%/original.c %D%/route.c %D%/route.cpp \
	%D%/stand-in/ketama.c %D%/stand-in/ketama.h %D%/unchanged.c %D%/use-installed %D%/version.c

# tools/test sets this for `make distcheck`, whose prefix holds nothing else.
installcheck-local:
	$(if $(USE_INSTALLED),test -f '$(libdir)/libketama.a' && $(srcdir)/%D%/use-installed '$(prefix)')
