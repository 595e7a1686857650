EXTRA_DIST += %D%/run %D%/unguided.txt %D%/pool.c %D%/pool.dict %D%/pool.seeds
EXTRA_DIST += %D%/reply.c %D%/reply.dict
EXTRA_DIST += %D%/requests.c %D%/requests.h %D%/text.c %D%/text.dict %D%/meta.c %D%/meta.dict \
	%D%/binary.c %D%/binary.dict
