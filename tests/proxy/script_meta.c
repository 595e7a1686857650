/* Random commands of the meta protocol, with their flags in any order. */
#include "script.h"

#include "protocol/request.h"

#include <inttypes.h>
#include <openssl/evp.h>

enum { FLAG_LIMIT = 16 };

typedef struct meta_form {
    const char *name;
    const char *flags;       /* each is given half of the time */
    const char *rare_flags;  /* and these now and then */
    const char *sole_flags;  /* as are these, unless a key may be on several servers */
    const char *lease_flags; /* on a lease's key, half of the time */
    const char *modes;
} meta_form;

/* The rare flags include some that mean nothing to the command, which memcached passes over. */
static const meta_form get_form = {"mg", "vvcfstkO", "qqTTPLF", "hlu", "NR", "S"};
static const meta_form set_form = {"ms", "cFTM", "CCkkOOqqPLv", "", "IC", "SSEEAPR"};
static const meta_form delete_form = {"md", "kO", "CCqqTPLv", "", "IT", "S"};
static const meta_form count_form = {"ma", "vvNJDMc", "CkkOOqqPLf", "TTtt", "", "I+D-"};

typedef struct flag_list {
    char letters[FLAG_LIMIT + 1];
    size_t count;
} flag_list;

static bool has(const flag_list *flags, char letter)
{
    return strchr(flags->letters, letter) != NULL;
}

static void add_flag(command_script *script, flag_list *flags, char letter)
{
    if (has(flags, letter) || flags->count == FLAG_LIMIT)
        return;
    size_t place = pick_below(script, flags->count + 1);
    flags->letters[flags->count++] = flags->letters[place];
    flags->letters[place] = letter;
}

static void add_some(command_script *script, flag_list *flags, const char *letters, size_t odds)
{
    for (; *letters != '\0'; letters++)
        if (one_in(script, odds))
            add_flag(script, flags, *letters);
}

static void remove_flag(flag_list *flags, char letter)
{
    char *at = strchr(flags->letters, letter);
    if (at != NULL) {
        memmove(at, at + 1, strlen(at));
        flags->count--;
    }
}

static bool needs_base64(command_script *script, const meta_form *form, const script_key *key)
{
    /* A store in base64 would make memcached spell the key so to every later reader. */
    return key->kind == SPACED_KEY ||
           (form != &set_form && key->name.length <= KT_BINARY_KEY_LIMIT && one_in(script, 8));
}

static flag_list pick_flags(command_script *script, const meta_form *form, const script_key *key)
{
    flag_list flags = {0};
    if (needs_base64(script, form, key))
        add_flag(script, &flags, 'b');
    if (key->kind == LEASE_KEY) {
        add_some(script, &flags, form->lease_flags, 2);
        if (form == &get_form && !has(&flags, 'R'))
            add_flag(script, &flags, 'N'); /* without either, a placeholder is a miss */
    }
    add_some(script, &flags, form->flags, 2);
    add_some(script, &flags, form->rare_flags, 10);
    if (!script->setup->has_copies)
        add_some(script, &flags, form->sole_flags, 6);
    else if (has(&flags, 'T') && has(&flags, 't') &&
             strchr(flags.letters, 't') < strchr(flags.letters, 'T'))
        remove_flag(&flags, 't');
    return flags;
}

/* Drops the flags whose effect in memcached is an accident, or depends on its version. */
static void avoid_quirks(command_script *script, const meta_form *form, flag_list *flags)
{
    /* On a hit it spells the key as the item remembers it, which an append makes it forget. */
    if (form == &get_form && has(flags, 'b'))
        remove_flag(flags, 'k');
    /* It is not quiet when it creates a counter, and loses a new TTL when it copies one. */
    if (form == &count_form && has(flags, 'N'))
        remove_flag(flags, 'q');
    if (form == &count_form && counter_is_unsettled(script, last_step(script)->key))
        remove_flag(flags, 'T');
    /* Older versions lack P and L, return k and O in other ways, and refuse a bare mg. */
    if (script->patch < FOLLOWED_PATCH) {
        for (const char *letter = form == &set_form ? "PL" : "PLkO"; *letter != '\0'; letter++)
            remove_flag(flags, *letter);
        if (form == &get_form && flags->count == 0)
            add_flag(script, flags, 's');
    }
}

static void say_flag(command_script *script, const meta_form *form, const flag_list *flags,
                     char letter)
{
    static const char *const opaques[] = {"", "1", "c5", "an-opaque-token-of-31-bytes-xyz"};
    const script_key *key = last_step(script)->key;
    say(script, " %c", letter);
    switch (letter) {
    case 'T':
    case 'N': /* for a TTL that is over, memcached's `t` is a number that has wrapped around */
        say(script, "%" PRId64, has(flags, 't') ? pick_live_ttl(script) : pick_ttl(script));
        break;
    case 'R':
        say(script, "%d", one_in(script, 2) ? 30 : 3000);
        break;
    case 'F':
        say(script, "%" PRIu32, pick_client_flags(script));
        break;
    case 'D':
    case 'J':
        say(script, "%" PRIu64, pick_amount(script));
        break;
    case 'C':
        say_cas(script, pick_cas(script, key));
        break;
    case 'M':
        say(script, "%c", form->modes[pick_below(script, strlen(form->modes))]);
        break;
    case 'O':
    case 'P':
    case 'L':
        say(script, "%s", PICK(script, opaques));
        break;
    default:
        break;
    }
}

static void say_key(command_script *script, const script_key *key, bool in_base64)
{
    unsigned char encoded[KT_KEY_LIMIT + 1];
    if (in_base64)
        EVP_EncodeBlock(encoded, (const unsigned char *)key->name.start, (int)key->name.length);
    say_bytes(script, in_base64 ? kt_span_of((const char *)encoded) : key->name);
}

static script_key *write_form(command_script *script, const meta_form *form)
{
    bool may_lease = !script->setup->has_copies && form->lease_flags[0] != '\0';
    script_key *key = pick_key(script, WORD_KEY | SPACED_KEY | (may_lease ? LEASE_KEY : 0));
    flag_list flags = pick_flags(script, form, key);
    avoid_quirks(script, form, &flags);
    bool is_plain = !script->setup->has_copies || (!has(&flags, 'M') && !has(&flags, 'C'));
    kt_span value = form == &set_form ? pick_value(script, is_plain) : kt_span_of("");
    say(script, "%s ", form->name);
    say_key(script, key, has(&flags, 'b'));
    if (form == &set_form)
        say(script, " %zu", value.length);
    for (size_t i = 0; i < flags.count; i++)
        say_flag(script, form, &flags, flags.letters[i]);
    say(script, "\r\n");
    if (form == &set_form) {
        say_bytes(script, value);
        say(script, "\r\n");
    }
    return key;
}

static void write_get(command_script *script)
{
    note_read(script, write_form(script, &get_form));
}

static void write_set(command_script *script)
{
    write_form(script, &set_form);
}

static void write_delete(command_script *script)
{
    write_form(script, &delete_form);
}

static void write_count(command_script *script)
{
    const script_key *key = write_form(script, &count_form);
    if (counter_is_unsettled(script, key)) {
        const char *base64 = key->kind == SPACED_KEY ? " b" : "";
        say(script, "ma ");
        say_key(script, key, key->kind == SPACED_KEY);
        say(script, " D0 v%s\r\nms ", base64);
        say_key(script, key, key->kind == SPACED_KEY);
        say(script, " 2%s\r\n10\r\n", base64);
    }
}

static void write_odd_line(command_script *script)
{
    static const char *const lines[] = {
        "mn\r\n",
        "mn more\r\n",
        "mx @\r\n",
        "mg\r\n",
        "ms\r\n",
        "md\r\n",
        "ma\r\n",
        "mg @\r\n",
        "mg  @  v  f \n",
        "mg # v\r\n",
        "md #\r\n",
        "ma #\r\n",
        "mg @ v v\r\n",
        "mg @ !\r\n",
        "mg @ q !\r\n",
        "mg @ value flags\r\n",
        "mg @ T\r\n",
        "mg @ Tsoon v\r\n",
        "mg @ Fx\r\n",
        "mg @ Cx\r\n",
        "mg @ Dx\r\n",
        "mg @ Jx\r\n",
        "mg @ MSS\r\n",
        "mg ! b v\r\n",
        "mg YQ b v\r\n",
        "mg @ u Oan-opaque-token-that-has-32-byte\r\n", /* memcached reads the item first */
        "md @ Oan-opaque-token-that-has-32-byte\r\n",
        "mg @ v v v v v v v v v v v v v v v v v v\r\n",
        "md @ q q q q q q q q q q q q q q q q q q\r\n",
        "ms @\r\n",
        "ms @ x\r\n",
        "ms @ -1\r\n",
        "ms @ 1\r\nlong\r\n",
        "ms @ 1 q\r\nlong\r\n",
        "ms @ 1 !\r\nx\r\n",
        "ms @ 1 c c\r\nx\r\n",
        "ms @ 1 MX\r\nx\r\n",
        "ms @ 1 Me q\r\nx\r\n",
        "ms @ 1 M\r\nx\r\n",
        "ms @ 1 Tsoon\r\nx\r\n",
        "ms @ 1 F-1\r\nx\r\n",
        "ms @ 1 Cx\r\nx\r\n",
        "ms ! 1 b\r\nx\r\n",
        "ms @ 1 Oan-opaque-token-that-has-32-byte\r\nx\r\n",
        "md @ !\r\n",
        "md @ q q\r\n",
        "md @ Cx\r\n",
        "md ! b\r\n",
        "ma @ !\r\n",
        "ma @ Dx\r\n",
        "ma @ D-1\r\n",
        "ma @ N0 Jx\r\n",
        "ma @ MX\r\n",
        "ma @ q MX\r\n",
        "ma @ Nsoon\r\n",
    };
    say_odd_line(script, PICK(script, lines));
}

void write_meta_command(command_script *script)
{
    static script_writer *const writers[] = {
        write_get, write_get, write_get,   write_get,   write_set,    write_set,
        write_set, write_set, write_count, write_count, write_delete, write_odd_line};
    begin_step(script);
    PICK(script, writers)(script);
}
