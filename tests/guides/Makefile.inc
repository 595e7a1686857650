EXTRA_DIST += %D%/follow %D%/machine.py %D%/page.py %D%/run %D%/shell.py

# The guides need the stand-in and the shared libraries, which a sanitizer's build lacks.
if STAND_IN
TESTS += tests/guides/run
endif
