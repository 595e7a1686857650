#include "config/quantity.h"

typedef enum count_form { NO_COUNT, WHOLE, DECIMAL } count_form;

/* A value is a count and a unit, or a word that stands alone, in any case. */
typedef struct unit {
    kt_value_type type;
    count_form count;
    const char *words; /* its spellings, with blanks between */
    int64_t worth;
} unit;

/* A megabyte is 2^20 bytes, as in memcached's -m and -I. */
static const unit units[] = {
    {KT_VALUE_NUMBER, WHOLE, "", 1},
    {KT_VALUE_SWITCH, NO_COUNT, "yes true on enabled", 1},
    {KT_VALUE_SWITCH, NO_COUNT, "no false off disabled", 0},
    {KT_VALUE_SWITCH, WHOLE, "", 1},
    {KT_VALUE_DURATION, DECIMAL, "ms msec msecs millisecond milliseconds", KT_MILLISECOND},
    {KT_VALUE_DURATION, DECIMAL, "s sec secs second seconds", KT_SECOND},
    {KT_VALUE_DURATION, DECIMAL, "m min mins minute minutes", 60 * KT_SECOND},
    {KT_VALUE_DURATION, DECIMAL, "h hr hrs hour hours", 3600 * KT_SECOND},
    {KT_VALUE_DURATION, DECIMAL, "d day days", 86400 * KT_SECOND},
    {KT_VALUE_DURATION, NO_COUNT, "off no false disabled never", KT_NEVER},
    {KT_VALUE_SIZE, WHOLE, "", 1},
    {KT_VALUE_SIZE, WHOLE, "B byte bytes", 1},
    {KT_VALUE_SIZE, DECIMAL, "KiB Ki KB K", 1 << 10},
    {KT_VALUE_SIZE, DECIMAL, "MiB Mi MB M", 1 << 20},
    {KT_VALUE_SIZE, DECIMAL, "GiB Gi GB G", 1 << 30},
};

typedef struct quantity {
    kt_span whole;
    bool has_point;
    kt_span decimals;
    kt_span unit;
} quantity;

static kt_span take_digits(kt_span *rest)
{
    kt_span digits = {rest->start, 0};
    while (digits.length < rest->length && kt_is_digit(rest->start[digits.length]))
        digits.length++;
    *rest = kt_span_skip(*rest, digits.length);
    return digits;
}

static quantity take_apart(kt_span rest)
{
    quantity parts = {.whole = take_digits(&rest)};
    parts.has_point = kt_span_starts(rest, ".");
    rest = kt_span_skip(rest, parts.has_point);
    parts.decimals = take_digits(&rest);
    parts.unit = kt_span_trim(rest);
    return parts;
}

bool kt_quantity_is_ambiguous(kt_span value)
{
    quantity parts = take_apart(value);
    return parts.decimals.length == 3 && parts.whole.length >= 1 && parts.whole.length <= 3 &&
           parts.whole.start[0] != '0';
}

/* Rounds down. The digits are taken from the last, so that nothing overflows. */
static int64_t worth_of_decimals(kt_span decimals, int64_t worth)
{
    int64_t sum = 0;
    for (size_t i = decimals.length; i > 0; i--)
        sum = (sum + (decimals.start[i - 1] - '0') * worth) / 10;
    return sum;
}

static bool count_units(const unit *row, const quantity *parts, int64_t *number)
{
    if (row->count == NO_COUNT) {
        *number = row->worth;
        return parts->whole.length == 0 && !parts->has_point;
    }
    if (parts->has_point && (row->count == WHOLE || parts->decimals.length == 0))
        return false;
    int64_t fraction = worth_of_decimals(parts->decimals, row->worth);
    int64_t most = row->type == KT_VALUE_SWITCH ? 1 : (KT_NEVER - fraction) / row->worth;
    uint64_t whole = 0;
    if ((parts->whole.length > 0 || !parts->has_point) &&
        !kt_span_to_number(parts->whole, (uint64_t)most, &whole))
        return false;
    *number = (int64_t)whole * row->worth + fraction;
    return true;
}

bool kt_read_quantity(kt_value_type type, kt_span value, int64_t *number)
{
    quantity parts = take_apart(value);
    for (size_t i = 0; i < KT_COUNT(units); i++) {
        if (units[i].type == type && kt_span_is_among(parts.unit, units[i].words))
            return !kt_quantity_is_ambiguous(value) && count_units(&units[i], &parts, number);
    }
    return false;
}
