/* What a pool's algorithm has to say about it. Each function appends one line, without a capital, a
 * full stop or a line end, that may quote the pool file: escape it. Check `text->failed`. */
#ifndef KT_CHOICE_DESCRIBE_H
#define KT_CHOICE_DESCRIBE_H

#include "pool/pool.h"

/* The bytes that lookups read. */
size_t kt_pool_state_size(const ketama_pool *pool);

/* How the key finds its owner: its hash, and the point or slot that this takes. */
void kt_pool_explain(const ketama_pool *pool, kt_span key, kt_buffer *text);

/* False, with nothing written, if the algorithm has no warning for this pool. */
bool kt_pool_warn(const ketama_pool *pool, kt_buffer *text);

/* Writes why, unless the change is fine. */
kt_change_rating kt_pool_judge_change(const ketama_pool *before, const ketama_pool *after,
                                      kt_buffer *text);

#endif
