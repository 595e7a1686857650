#include "match.h"

#include "support/packet.h"

static const char differs[] = "the replies differ";

static const char *match_cas(command_script *script, size_t index, script_key *key, cas_pair cas)
{
    if ((cas.on[REFERENCE] == 0) != (cas.on[PROXY] == 0))
        return "only one side has a cas";
    if (cas.on[PROXY] > INT64_MAX)
        return "the cas is not below 2^63";
    if (cas.on[PROXY] == 0 || index < key->cas_holds_from || script->steps[index].cas_is_void)
        return NULL;
    for (size_t i = 0; i < key->seen_count; i++) {
        bool same_item = key->seen[i].on[REFERENCE] == cas.on[REFERENCE];
        bool same_cas = key->seen[i].on[PROXY] == cas.on[PROXY];
        if (same_cas)
            return same_item ? NULL : "two versions of the item have one cas";
        /* In a handoff, a gats that names a key twice touches it twice. */
        if (same_item && !script->setup->in_handoff)
            return "the item's cas has changed, and the item has not";
        if (same_item)
            key->seen_count = i;
    }
    memmove(&key->seen[1], &key->seen[0], sizeof key->seen - sizeof key->seen[0]);
    key->seen[0] = cas;
    key->seen_count += key->seen_count < CAS_MEMORY;
    return NULL;
}

/* Takes what comes before the next `separator`, and drops that too. */
static kt_span take_until(kt_span *rest, const char *separator)
{
    const char *found = memmem(rest->start, rest->length, separator, strlen(separator));
    kt_span taken = found != NULL ? kt_span_between(rest->start, found) : *rest;
    *rest = kt_span_skip(*rest, taken.length + (found != NULL ? strlen(separator) : 0));
    return taken;
}

static script_key *key_named(command_script *script, kt_span name)
{
    script_key *key = script->keys;
    while (!kt_span_equal(key->name, name))
        require(++key < script->keys + KEY_COUNT, "the reference returned an unknown key");
    return key;
}

static bool read_numbers(const kt_span words[SIDES], size_t skipped, uint64_t numbers[SIDES])
{
    for (side_id side = 0; side < SIDES; side++)
        if (words[side].length <= skipped ||
            memcmp(words[side].start, words[REFERENCE].start, skipped) != 0 ||
            !kt_span_to_number(kt_span_skip(words[side], skipped), UINT64_MAX, &numbers[side]))
            return false;
    return true;
}

static const char *match_flag(command_script *script, size_t index, const kt_span words[SIDES],
                              unsigned slack)
{
    cas_pair numbers;
    if (read_numbers(words, 1, numbers.on)) {
        switch (words[REFERENCE].start[0]) {
        case 'c':
            return match_cas(script, index, script->steps[index].key, numbers);
        case 't':
        case 'l':
            return numbers.on[PROXY] + slack >= numbers.on[REFERENCE] &&
                           numbers.on[PROXY] <= numbers.on[REFERENCE] + slack
                       ? NULL
                       : "the seconds are too far apart";
        default:
            break;
        }
    }
    return kt_span_equal(words[REFERENCE], words[PROXY]) ? NULL : differs;
}

/* Also gives the length of the value that follows the line, with its line end, or else 0. */
static const char *match_line(command_script *script, size_t index, kt_span lines[SIDES],
                              unsigned slack, uint64_t *following)
{
    enum { VALUE_KEY = 1, VALUE_LENGTH = 3, VALUE_CAS = 4, META_LENGTH = 1 };
    bool is_value = kt_span_starts(lines[REFERENCE], "VALUE ");
    bool is_meta_value = kt_span_starts(lines[REFERENCE], "VA ");
    bool is_meta = lines[REFERENCE].length > 2 && lines[REFERENCE].start[2] == ' ';
    /* Older versions end some lines with a space. The proxy may not. */
    if (lines[PROXY].length > 0 && kt_span_end(lines[PROXY])[-1] == ' ' &&
        !kt_span_equal(lines[REFERENCE], lines[PROXY]))
        return differs;

    script_key *key = NULL;
    const char *fault = NULL;
    *following = 0;
    for (size_t place = 0; fault == NULL && lines[REFERENCE].length + lines[PROXY].length > 0;
         place++) {
        kt_span words[SIDES] = {take_until(&lines[REFERENCE], " "), take_until(&lines[PROXY], " ")};
        cas_pair cas;
        if (is_value && place == VALUE_KEY)
            key = key_named(script, words[REFERENCE]);
        if (((is_value && place == VALUE_LENGTH) || (is_meta_value && place == META_LENGTH)) &&
            kt_span_to_number(words[REFERENCE], UINT32_MAX, following))
            *following += strlen("\r\n");

        if (is_value && place == VALUE_CAS && read_numbers(words, 0, cas.on))
            fault = match_cas(script, index, key, cas);
        else if (is_meta)
            fault = match_flag(script, index, words, slack);
        else if (!kt_span_equal(words[REFERENCE], words[PROXY]))
            fault = differs;
    }
    return fault;
}

const char *match_lines(command_script *script, size_t index, kt_span *replies, unsigned slack)
{
    kt_span expected = kt_buffer_span(&script->steps[index].expected);
    while (expected.length > 0) {
        kt_span lines[SIDES] = {take_until(&expected, "\r\n"), take_until(replies, "\r\n")};
        uint64_t following = 0;
        const char *fault = match_line(script, index, lines, slack, &following);
        if (fault != NULL)
            return fault;
        if (!kt_span_has_prefix(*replies, (kt_span){expected.start, following}))
            return "the values differ";
        expected = kt_span_skip(expected, following);
        *replies = kt_span_skip(*replies, following);
    }
    return NULL;
}

const char *match_packets(command_script *script, size_t index, kt_span *replies, unsigned slack)
{
    (void)slack; /* no binary reply tells a time */
    kt_span expected = kt_buffer_span(&script->steps[index].expected);
    for (test_packet want, got; test_take_packet(&expected, &want);) {
        if (!test_take_packet(replies, &got) || got.opcode != want.opcode ||
            got.status != want.status || got.opaque != want.opaque ||
            !kt_span_equal(got.extras, want.extras) || !kt_span_equal(got.key, want.key) ||
            !kt_span_equal(got.value, want.value))
            return differs;
        const char *fault =
            match_cas(script, index, script->steps[index].key, (cas_pair){{want.cas, got.cas}});
        if (fault != NULL)
            return fault;
    }
    return NULL;
}
