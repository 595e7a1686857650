#include "choice/describe.h"

size_t kt_pool_state_size(const ketama_pool *pool)
{
    return pool->algorithm->size(pool->state);
}

void kt_pool_explain(const ketama_pool *pool, kt_span key, kt_buffer *text)
{
    kt_span hashed = kt_layout_hashed_part(&pool->layout, key);
    kt_span rest = kt_prefixes_strip(&pool->layout.unhashed, key);
    if (hashed.length != rest.length)
        kt_buffer_printf(text, "only the tag \"%.*s\" is hashed: its ", KT_SPAN_ARGS(hashed));
    else if (rest.length != key.length)
        kt_buffer_printf(text, "without its prefix the key is \"%.*s\": its ", KT_SPAN_ARGS(rest));
    pool->algorithm->explain(pool->state, &pool->layout, hashed, text);
}

bool kt_pool_warn(const ketama_pool *pool, kt_buffer *text)
{
    return pool->algorithm->warn != NULL && pool->algorithm->warn(pool->state, &pool->layout, text);
}

kt_change_rating kt_pool_judge_change(const ketama_pool *before, const ketama_pool *after,
                                      kt_buffer *text)
{
    if (before->algorithm != after->algorithm) {
        kt_buffer_printf(text,
                         "changing from %s to %s reshuffles all the keys; use `ketama rollout` to "
                         "move them safely",
                         kt_layout_method(&before->layout), kt_layout_method(&after->layout));
        return KT_CHANGE_COSTLY;
    }
    if (after->algorithm->judge == NULL)
        return KT_CHANGE_FINE;
    return after->algorithm->judge(&before->layout, &after->layout, text);
}
