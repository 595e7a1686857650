#include "placement/key_number.h"

#include <inttypes.h>

void kt_key_numbers(kt_numbering numbering, const char *const *keys, const size_t *lengths,
                    size_t count, uint32_t *numbers)
{
    kt_hash_many(numbering.hash, keys, lengths, count, numbers);
    for (size_t i = 0; numbering.narrowing != KT_WHOLE_HASH && i < count; i++)
        numbers[i] = kt_narrow(numbering.narrowing, numbers[i]);
}

uint64_t kt_class_count(kt_numbering numbering)
{
    if (numbering.narrowing == KT_1024_STOPS)
        return KT_STOP_COUNT;
    return numbering.narrowing == KT_15_BITS || numbering.hash->narrow ? INT16_MAX + 1
                                                                       : KT_ALL_HASHES;
}

uint32_t kt_class_number(kt_numbering numbering, uint32_t index)
{
    return kt_narrow(numbering.narrowing, numbering.narrowing == KT_15_BITS ? index << 16 : index);
}

uint64_t kt_numbering_digest(kt_numbering numbering, uint64_t seed)
{
    const char *name = numbering.hash->name;
    return kt_xxh3(name, strlen(name), seed) + numbering.narrowing;
}

uint32_t kt_explain_number(kt_numbering numbering, kt_span key, kt_buffer *text)
{
    const uint32_t hash = numbering.hash->one(key.start, key.length);
    const uint32_t number = kt_narrow(numbering.narrowing, hash);
    kt_buffer_printf(text, "%s hash %" PRIu32, numbering.hash->name, hash);
    if (numbering.narrowing == KT_15_BITS)
        kt_buffer_printf(text, ", cut to %" PRIu32 ",", number);
    if (numbering.narrowing == KT_1024_STOPS)
        kt_buffer_printf(text, ", rounded to bucket %" PRIu32 " at position %" PRIu32 ",",
                         hash % KT_STOP_COUNT, number);
    return number;
}
