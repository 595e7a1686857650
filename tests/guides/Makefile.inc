EXTRA_DIST += %D%/check-follow %D%/follow %D%/machine.py %D%/page.py %D%/run %D%/shell.py \
	%D%/cluster/drill %D%/cluster/enter.sh %D%/cluster/kubectl %D%/cluster/kubelet.py \
	%D%/cluster/resolver.c

# The guides need the stand-in and the shared libraries, which a sanitizer's build lacks.
if STAND_IN
TESTS += tests/guides/run tests/guides/check-follow
endif
