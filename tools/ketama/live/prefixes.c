#include "live/prefixes.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    GROUP_LIMIT = 2000, /* any further ones count as keys without a prefix */
    TABLE_SIZE = 4096,
    SHAPE_LIMIT = 32,  /* any further ones count as the last */
    LONGEST_WORD = 12, /* a longer one is an id */
    MOST_DIGITS = 2,   /* a word with more is an id */
    FEWEST_LETTERS = 3
};

static bool is_separator(char byte)
{
    return ispunct((unsigned char)byte);
}

/* "user" of "user42", but nothing of a hexadecimal id. */
static size_t leading_word(kt_span key)
{
    size_t length = 0;
    bool beyond_hex = false;
    for (; length < key.length && islower((unsigned char)key.start[length]); length++)
        beyond_hex |= key.start[length] > 'f';
    bool before_id = length < key.length && kt_is_digit(key.start[length]);
    return before_id && beyond_hex && length >= FEWEST_LETTERS ? length : 0;
}

/* "user:" of "user:42:name", and ":1:" of ":1:page". */
static size_t prefix_length(kt_span key)
{
    size_t at = 0;
    size_t digits = 0;
    while (at < key.length && is_separator(key.start[at]))
        at++;
    for (; at < key.length && !is_separator(key.start[at]); at++)
        digits += kt_is_digit(key.start[at]);
    return at < key.length && digits <= MOST_DIGITS ? at + 1 : leading_word(key);
}

static cli_name name_of(kt_span text)
{
    cli_name name = {.length = text.length};
    memcpy(name.text, text.start, text.length);
    return name;
}

static cli_prefix **slot_of(const cli_prefixes *prefixes, kt_span start)
{
    size_t at = kt_xxh3(start.start, start.length, 0) % TABLE_SIZE;
    while (prefixes->table[at] != NULL &&
           !kt_span_equal(cli_name_span(&prefixes->table[at]->start), start))
        at = (at + 1) % TABLE_SIZE;
    return &prefixes->table[at];
}

cli_prefix *cli_prefix_of(cli_prefixes *prefixes, kt_span name, size_t namespace_length)
{
    if (prefixes->table == NULL)
        prefixes->table = cli_need(calloc(TABLE_SIZE, sizeof(cli_prefix *)));
    kt_span start = {name.start,
                     namespace_length + prefix_length(kt_span_skip(name, namespace_length))};
    cli_prefix **slot = slot_of(prefixes, start);
    if (*slot == NULL && prefixes->count >= GROUP_LIMIT) {
        start.length = 0;
        slot = slot_of(prefixes, start);
    }
    if (*slot == NULL) {
        *slot = cli_need(calloc(1, sizeof **slot));
        (*slot)->start = name_of(start);
        prefixes->list =
            cli_need(kt_array_grow(prefixes->list, prefixes->count, sizeof(cli_prefix *)));
        prefixes->list[prefixes->count++] = *slot;
    }
    return *slot;
}

static uint64_t shape_hash(kt_span rest)
{
    uint64_t hash = 0;
    for (size_t start = 0, at = 0; start < rest.length; start = ++at) {
        bool is_id = false;
        for (; at < rest.length && !is_separator(rest.start[at]); at++)
            is_id |= !islower((unsigned char)rest.start[at]) || at - start >= LONGEST_WORD;
        hash = kt_xxh3(rest.start + start, is_id ? 0 : at - start, hash);
    }
    return hash;
}

cli_shape *cli_shape_of(cli_prefix *prefix, kt_span name)
{
    uint64_t hash = shape_hash(kt_span_skip(name, prefix->start.length));
    for (size_t i = 0; i < prefix->shape_count; i++) {
        if (prefix->shapes[i].hash == hash || i == SHAPE_LIMIT - 1)
            return &prefix->shapes[i];
    }
    prefix->shapes =
        cli_need(kt_array_grow(prefix->shapes, prefix->shape_count, sizeof(cli_shape)));
    prefix->shapes[prefix->shape_count] = (cli_shape){.hash = hash};
    return &prefix->shapes[prefix->shape_count++];
}

void cli_prefix_list(cli_prefix *prefix, kt_span name, uint64_t idle)
{
    cli_name *common = &prefix->common;
    if (prefix->sample_count == 0) {
        *common = name_of(name);
        prefix->idle = idle;
    }
    if (prefix->sample_count < CLI_SAMPLE_KEYS)
        prefix->samples[prefix->sample_count++] = name_of(name);
    prefix->idle = KT_MIN(prefix->idle, idle);
    while (common->length > prefix->start.length &&
           !(is_separator(common->text[common->length - 1]) &&
             kt_span_has_prefix(name, cli_name_span(common))))
        common->length--;
}

static int report_order(const void *left, const void *right)
{
    const cli_prefix *a = *(const cli_prefix *const *)left;
    const cli_prefix *b = *(const cli_prefix *const *)right;
    if (a->live != b->live)
        return a->live > b->live ? -1 : 1;
    if (a->keys != b->keys)
        return a->keys > b->keys ? -1 : 1;
    return memcmp(a->start.text, b->start.text, sizeof a->start.text);
}

void cli_prefixes_sort(cli_prefixes *prefixes)
{
    if (prefixes->count > 0)
        qsort(prefixes->list, prefixes->count, sizeof(cli_prefix *), report_order);
}

void cli_prefixes_clear(cli_prefixes *prefixes)
{
    for (size_t i = 0; i < prefixes->count; i++) {
        free(prefixes->list[i]->shapes);
        free(prefixes->list[i]);
    }
    free(prefixes->list);
    free(prefixes->table);
    *prefixes = (cli_prefixes){0};
}
