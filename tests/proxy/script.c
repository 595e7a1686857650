#include "script.h"

#include "protocol/request.h"
#include "support/pools.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define BYTES(literal)               \
    {                                \
        literal, sizeof(literal) - 1 \
    }

enum { SHORTEST = 8, KIB = 1024, OVER_ITEM_LIMIT = 1025 * KIB, THIRTY_DAYS = 30 * 24 * 3600 };

static const script_key short_keys[KEY_COUNT - 2] = {
    {.name = BYTES("reply"), .kind = WORD_KEY},
    {.name = BYTES("a"), .kind = WORD_KEY},
    {.name = BYTES("user:1"), .kind = WORD_KEY},
    {.name = BYTES("user:2"), .kind = WORD_KEY},
    {.name = BYTES(":1:views"), .kind = WORD_KEY},
    {.name = BYTES("session:1"), .kind = WORD_KEY},
    {.name = BYTES("session:2"), .kind = WORD_KEY},
    {.name = BYTES("END"), .kind = WORD_KEY},
    {.name = BYTES("caf\xc3\xa9\xff"), .kind = WORD_KEY},
    {.name = BYTES("tab\tand\x01"), .kind = WORD_KEY},
    {.name = BYTES("two words"), .kind = SPACED_KEY},
    {.name = BYTES("session: 3"), .kind = SPACED_KEY},
    {.name = BYTES("a\r\nflush_all\r\n"), .kind = SPACED_KEY},
    {.name = BYTES("a\0b"), .kind = SPACED_KEY},
    {.name = BYTES("lease:1"), .kind = LEASE_KEY},
    {.name = BYTES("session:lease"), .kind = LEASE_KEY},
};

/* As memcached reads a counter, it runs past the value's end into what is left from older items:
 * over a value of blanks alone, and before 1.6.22 from 2^63 on, in search of a minus sign. So no
 * value is blank, and those versions get no counter that large. */
static size_t usable(const command_script *script, size_t count, size_t large_ones)
{
    return script->patch >= 22 ? count : count - large_ones;
}

/* Any part of this serves as a value, and its start as a key with spaces. */
static const char *filler(void)
{
    static char bytes[2 * OVER_ITEM_LIMIT];
    if (bytes[0] == '\0') {
        uint64_t random = 1;
        for (size_t i = 0; i < sizeof bytes; i += sizeof random) {
            uint64_t word = kt_random(&random) & UINT64_C(0x00dfdfdfdfdfdfdf);
            memcpy(bytes + i, &word, sizeof word);
        }
        bytes[0] = ' ';
    }
    return bytes;
}

void script_open(command_script *script, const pool_setup *setup, unsigned patch, uint64_t seed)
{
    static char letters[KT_KEY_LIMIT];
    memset(letters, 'k', sizeof letters);
    *script = (command_script){.random = seed, .setup = setup, .patch = patch};
    memcpy(script->keys, short_keys, sizeof short_keys);
    /* Later versions take this key for the option. */
    if (patch <= FOLLOWED_PATCH)
        script->keys[0].name = kt_span_of("noreply");
    script_key *longest = &script->keys[KT_COUNT(short_keys)];
    longest[0] =
        (script_key){.name = {letters, KT_KEY_LIMIT - setup->namespace_length}, .kind = WORD_KEY};
    longest[1] = (script_key){.name = {filler(), KT_BINARY_KEY_LIMIT - setup->namespace_length},
                              .kind = SPACED_KEY};
}

void script_close(command_script *script)
{
    for (size_t i = 0; i < script->count; i++) {
        kt_buffer_clear(&script->steps[i].request[REFERENCE]);
        kt_buffer_clear(&script->steps[i].request[PROXY]);
        kt_buffer_clear(&script->steps[i].expected);
    }
    free(script->steps);
}

uint32_t pick_below(command_script *script, size_t limit)
{
    return test_between(&script->random, 0, (uint32_t)limit - 1);
}

bool one_in(command_script *script, size_t times)
{
    return pick_below(script, times) == 0;
}

script_step *begin_step(command_script *script)
{
    script->steps = kt_array_grow(script->steps, script->count, sizeof *script->steps);
    require(script->steps != NULL, "out of memory");
    script->steps[script->count++] = (script_step){0};
    return last_step(script);
}

script_step *last_step(const command_script *script)
{
    return &script->steps[script->count - 1];
}

void say_bytes(command_script *script, kt_span bytes)
{
    for (side_id side = 0; side < SIDES; side++)
        kt_buffer_append(&last_step(script)->request[side], bytes.start, bytes.length);
}

void say(command_script *script, const char *format, ...)
{
    char text[2 * KT_KEY_LIMIT];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    say_bytes(script, kt_span_of(text));
}

void say_cas(command_script *script, cas_pair cas)
{
    for (side_id side = 0; side < SIDES; side++)
        kt_buffer_printf(&last_step(script)->request[side], "%" PRIu64, cas.on[side]);
}

script_key *pick_key(command_script *script, unsigned kinds)
{
    /* Often the last command's key again, since that is where order matters. */
    script_key *key = script->count > 1 && one_in(script, 3) ? last_step(script)[-1].key : NULL;
    while (key == NULL || (key->kind & kinds) == 0)
        key = &PICK(script, script->keys);
    last_step(script)->key = key;
    last_step(script)->key_set |= UINT32_C(1) << (key - script->keys);
    return key;
}

void note_flush(command_script *script)
{
    last_step(script)->key_set = UINT32_MAX;
}

void note_read(command_script *script, script_key *key)
{
    key->read_in_batch = true;
    /* A touch, or a read that moves the key, gives the item a new cas. */
    if (script->setup->in_handoff) {
        key->seen_count = 0;
        key->cas_holds_from = script->count - 1;
    }
}

void say_odd_line(command_script *script, const char *line)
{
    if (script->patch != FOLLOWED_PATCH)
        line = "nonsense\r\n";
    script_key *key = pick_key(script, WORD_KEY);
    note_read(script, key);
    for (; *line != '\0'; line++) {
        if (*line == '@')
            say_bytes(script, key->name);
        else if (*line == '#')
            say(script, "%0*d", KT_KEY_LIMIT + 1, 0);
        else
            say(script, "%c", *line);
    }
}

bool counter_is_unsettled(const command_script *script, const script_key *key)
{
    /* In a handoff the proxy reads it first. */
    return key->read_in_batch || script->setup->in_handoff;
}

kt_span pick_value(command_script *script, bool may_be_too_large)
{
    static const char *const numbers[] = {"0",
                                          "1",
                                          "9",
                                          "10",
                                          "100",
                                          "007",
                                          "41 ",
                                          " 5",
                                          "+3",
                                          "1.5",
                                          "4294967296",
                                          "18446744073709551616",
                                          "9223372036854775807",
                                          "18446744073709551614",
                                          "18446744073709551615"};
    static const char *const texts[] = {"",
                                        "",
                                        "x",
                                        "\r\nx",
                                        "x\n",
                                        "one\r\ntwo",
                                        "END\r\n",
                                        "\r\nEND\r\nVALUE a 0 1\r\nx",
                                        "flush_all\r\n",
                                        "MN\r\n",
                                        "SERVER_ERROR not really\r\n"};
    static const size_t large[] = {17 * KIB, 70 * KIB, 70 * KIB, 600 * KIB};

    if (one_in(script, 2))
        return kt_span_of(numbers[pick_below(script, usable(script, KT_COUNT(numbers), 3))]);
    if (one_in(script, 2))
        return kt_span_of(PICK(script, texts));
    size_t length =
        one_in(script, 16) ? PICK(script, large) : SHORTEST + pick_below(script, 3 * KIB);
    if (may_be_too_large && one_in(script, 60))
        length = OVER_ITEM_LIMIT;
    return (kt_span){filler() + pick_below(script, OVER_ITEM_LIMIT), length};
}

bool refusal_spares(const command_script *script, const script_key *key)
{
    return !script->setup->in_handoff && !script->setup->is_guarded &&
           kt_key_fault(key->name) == NULL;
}

uint32_t pick_client_flags(command_script *script)
{
    static const uint32_t flags[] = {0, 0, 1, 16, 65536, INT32_MAX, UINT32_MAX};
    return PICK(script, flags);
}

uint64_t pick_amount(command_script *script)
{
    static const uint64_t amounts[] = {0, 1, 1, 2, 95, UINT32_MAX, INT64_MAX, UINT64_MAX};
    return amounts[pick_below(script, usable(script, KT_COUNT(amounts), 2))];
}

int64_t pick_live_ttl(command_script *script)
{
    const int64_t ttls[] = {0,
                            0,
                            1000,
                            8000,
                            THIRTY_DAYS,
                            time(NULL) + 5000,
                            time(NULL) + 2 * (int64_t)THIRTY_DAYS,
                            INT32_MAX};
    return PICK(script, ttls);
}

int64_t pick_ttl(command_script *script)
{
    /* pylibmc writes -1 without a sign, which later versions refuse. */
    int64_t unsigned_minus_one = script->patch <= FOLLOWED_PATCH ? UINT32_MAX : INT64_C(-1);
    const int64_t over[] = {-1, -1000, unsigned_minus_one, THIRTY_DAYS + 1, time(NULL) - 5000};
    return one_in(script, 8) ? PICK(script, over) : pick_live_ttl(script);
}

cas_pair pick_cas(command_script *script, const script_key *key)
{
    static const uint64_t wrong[] = {0, 999999999999, INT64_MAX, UINT64_MAX};
    if (key->seen_count > 0 && !one_in(script, 5))
        return key->seen[one_in(script, 5) ? pick_below(script, key->seen_count) : 0];
    uint64_t cas = PICK(script, wrong);
    return (cas_pair){{cas, cas}};
}
