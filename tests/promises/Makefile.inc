# Not part of `make check`: it builds each release from git history.
EXTRA_DIST += %D%/abi.py %D%/check.py %D%/floor.py %D%/options.py %D%/placement.py \
	%D%/programs.py %D%/releases %D%/run %D%/scenes.py %D%/scenes.txt %D%/support.py \
	%D%/programs/client.c %D%/programs/continuum.c %D%/programs/feed.c %D%/programs/handle.c \
	%D%/programs/pool.c %D%/programs/transcript.h
