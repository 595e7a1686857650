#include "placement/prefixes.h"

#include "base/diag.h"
#include "base/secret.h"

#include <stdlib.h>

enum { LENGTH_LIMIT = 200 };

static int longest_first(const void *left, const void *right)
{
    const kt_span *a = left;
    const kt_span *b = right;
    if (a->length != b->length)
        return a->length > b->length ? -1 : 1;
    return memcmp(a->start, b->start, a->length);
}

static ketama_status add_prefix(kt_prefixes *prefixes, const kt_setting *setting, const char *path,
                                ketama_diag *diag)
{
    kt_span prefix = kt_span_of(setting->text);
    if (prefix.length > LENGTH_LIMIT)
        return kt_fail_line(diag, path, setting->line,
                            "bad unhashed-prefix \"%.40s\": expected at most %d bytes",
                            kt_shown(prefix), LENGTH_LIMIT);
    for (size_t i = 0; i < prefixes->count; i++) {
        if (kt_span_equal(prefixes->spans[i], prefix))
            return kt_fail_line(diag, path, setting->line,
                                "\"%.*s\" is already an unhashed-prefix; remove this line",
                                KT_SPAN_ARGS(prefix));
    }
    kt_span *spans = kt_array_grow(prefixes->spans, prefixes->count, sizeof *spans);
    if (spans == NULL)
        return kt_fail_memory(diag);
    prefixes->spans = spans;
    spans[prefixes->count++] = prefix;
    return KETAMA_OK;
}

ketama_status kt_prefixes_init(kt_prefixes *prefixes, const kt_config *config, ketama_diag *diag)
{
    *prefixes = (kt_prefixes){0};
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < config->setting_count && status == KETAMA_OK; i++) {
        if (config->settings[i].id == KT_UNHASHED_PREFIX)
            status = add_prefix(prefixes, &config->settings[i], config->path, diag);
    }
    if (prefixes->count > 1)
        qsort(prefixes->spans, prefixes->count, sizeof *prefixes->spans, longest_first);
    return status;
}

void kt_prefixes_clear(kt_prefixes *prefixes)
{
    free(prefixes->spans);
    *prefixes = (kt_prefixes){0};
}

/* The length of the longest prefix of `text`, which may be all of it. */
static size_t longest_match(const kt_prefixes *prefixes, kt_span text)
{
    for (size_t i = 0; i < prefixes->count; i++) {
        if (kt_span_has_prefix(text, prefixes->spans[i]))
            return prefixes->spans[i].length;
    }
    return 0;
}

kt_span kt_prefixes_strip(const kt_prefixes *prefixes, kt_span key)
{
    if (key.length == 0)
        return key;
    return kt_span_skip(key, longest_match(prefixes, (kt_span){key.start, key.length - 1}));
}

/* One of `own` that `other` lacks. */
static kt_span find_unshared(const kt_prefixes *own, const kt_prefixes *other, kt_span within)
{
    for (size_t i = 0; i < own->count; i++) {
        kt_span prefix = own->spans[i];
        if (kt_span_has_prefix(prefix, within) && longest_match(other, prefix) != prefix.length)
            return prefix;
    }
    return kt_span_of("");
}

kt_span kt_prefixes_difference(const kt_prefixes *a, const kt_prefixes *b, kt_span within)
{
    if (longest_match(a, within) != longest_match(b, within))
        return within;
    kt_span prefix = find_unshared(a, b, within);
    return prefix.length > 0 ? prefix : find_unshared(b, a, within);
}

size_t kt_put_sample_start(char *key, kt_span start)
{
    if (start.length == 0)
        return 0;
    memcpy(key, start.start, start.length);
    key[start.length] = ' '; /* which no prefix holds */
    return start.length + 1;
}
