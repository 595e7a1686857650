EXTRA_DIST += %D%/run %D%/unguided.txt %D%/pool.c %D%/pool.dict %D%/pool.seeds
EXTRA_DIST += %D%/reply.c %D%/reply.dict
