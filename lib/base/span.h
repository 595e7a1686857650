/* Reading words and numbers from text that has no terminator, whatever the locale. */
#ifndef KT_BASE_SPAN_H
#define KT_BASE_SPAN_H

#include "base/common.h"

#include <string.h>

static inline kt_span kt_span_of(const char *text)
{
    return (kt_span){text, strlen(text)};
}

static inline const char *kt_span_end(kt_span span)
{
    return span.start + span.length;
}

static inline kt_span kt_span_between(const char *start, const char *end)
{
    return (kt_span){start, (size_t)(end - start)};
}

static inline kt_span kt_span_skip(kt_span span, size_t count)
{
    return (kt_span){span.start + count, span.length - count};
}

static inline bool kt_span_has_prefix(kt_span span, kt_span prefix)
{
    return prefix.length == 0 ||
           (span.length >= prefix.length && memcmp(span.start, prefix.start, prefix.length) == 0);
}

static inline bool kt_span_starts(kt_span span, const char *prefix)
{
    return kt_span_has_prefix(span, kt_span_of(prefix));
}

static inline bool kt_span_is(kt_span span, const char *text)
{
    return span.length == strlen(text) && kt_span_starts(span, text);
}

static inline bool kt_span_ends(kt_span span, const char *ending)
{
    size_t length = strlen(ending);
    return span.length >= length && kt_span_is(kt_span_skip(span, span.length - length), ending);
}

static inline bool kt_span_equal(kt_span a, kt_span b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.start, b.start, a.length) == 0);
}

static inline bool kt_span_has_char(kt_span span, char c)
{
    return span.length > 0 && memchr(span.start, c, span.length) != NULL;
}

static inline bool kt_span_has_text(kt_span span, const char *text)
{
    return span.length > 0 && memmem(span.start, span.length, text, strlen(text)) != NULL;
}

static inline size_t kt_span_count(kt_span span, char c)
{
    size_t count = 0;
    for (size_t i = 0; i < span.length; i++)
        count += span.start[i] == c;
    return count;
}

static inline char kt_lower_case(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline bool kt_span_starts_any_case(kt_span span, const char *prefix)
{
    for (size_t i = 0; prefix[i] != '\0'; i++) {
        if (i == span.length || kt_lower_case(span.start[i]) != kt_lower_case(prefix[i]))
            return false;
    }
    return true;
}

static inline bool kt_span_is_any_case(kt_span span, const char *text)
{
    return span.length == strlen(text) && kt_span_starts_any_case(span, text);
}

static inline bool kt_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline bool kt_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

#define KT_DIGITS "0123456789"

static inline bool kt_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c) != NULL;
}

/* From the first character that is not in `set`. */
static inline kt_span kt_span_skip_all(kt_span span, const char *set)
{
    while (span.length > 0 && kt_is_one_of(span.start[0], set))
        span = kt_span_skip(span, 1);
    return span;
}

static inline kt_span kt_span_trim(kt_span span)
{
    while (span.length > 0 && kt_is_blank(span.start[0]))
        span = kt_span_skip(span, 1);
    while (span.length > 0 && kt_is_blank(span.start[span.length - 1]))
        span.length--;
    return span;
}

/* Takes the next word from `rest`. It is empty when only blanks are left. */
static inline kt_span kt_span_next_word(kt_span *rest)
{
    while (rest->length > 0 && kt_is_blank(rest->start[0]))
        *rest = kt_span_skip(*rest, 1);
    kt_span word = {rest->start, 0};
    while (word.length < rest->length && !kt_is_blank(word.start[word.length]))
        word.length++;
    *rest = kt_span_skip(*rest, word.length);
    return word;
}

/* True if `span` is, in any case, one of the `words`, which have blanks between them. */
static inline bool kt_span_is_among(kt_span span, const char *words)
{
    kt_span rest = kt_span_of(words);
    do {
        kt_span word = kt_span_next_word(&rest);
        size_t same = 0;
        while (same < KT_MIN(word.length, span.length) &&
               kt_lower_case(word.start[same]) == kt_lower_case(span.start[same]))
            same++;
        if (same == word.length && same == span.length)
            return true;
    } while (rest.length > 0);
    return false;
}

/* Cuts `span` at its first `separator`. Without one, all of it is the head. */
static inline bool kt_span_split(kt_span span, char separator, kt_span *head, kt_span *tail)
{
    const char *at = span.length > 0 ? memchr(span.start, separator, span.length) : NULL;
    *head = at != NULL ? kt_span_between(span.start, at) : span;
    *tail = kt_span_skip(span, at != NULL ? head->length + 1 : span.length);
    return at != NULL;
}

/* True if `span` is decimal digits alone, worth at most `limit`. */
static inline bool kt_span_to_number(kt_span span, uint64_t limit, uint64_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < span.length; i++) {
        if (!kt_is_digit(span.start[i]) || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, (uint64_t)(span.start[i] - '0'), &value))
            return false;
    }
    *number = value;
    return span.length > 0 && value <= limit;
}

enum { KT_DECIMAL_SIZE = 20 };

/* Writes up to KT_DECIMAL_SIZE digits and no terminator; returns how many. */
static inline size_t kt_put_decimal(char *out, uint64_t number)
{
    size_t length = 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10)
        length++;
    for (size_t i = length; i > 0; i--, number /= 10)
        out[i - 1] = (char)('0' + number % 10);
    return length;
}

#endif
