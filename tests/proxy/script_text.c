/* Random commands of the text protocol. */
#include "script.h"

#include <inttypes.h>

static script_key *say_key(command_script *script)
{
    script_key *key = pick_key(script, WORD_KEY);
    say(script, " ");
    say_bytes(script, key->name);
    return key;
}

static void end_line(command_script *script)
{
    static const char *const odd_ends[] = {" \r\n", "\n", "   \r\n"};
    say(script, "%s", one_in(script, 10) ? PICK(script, odd_ends) : "\r\n");
}

static void end_line_maybe_quietly(command_script *script)
{
    if (one_in(script, 4))
        say(script, " noreply");
    end_line(script);
}

static void write_get(command_script *script)
{
    static const char *const names[] = {"get", "get", "gets", "gets", "gets", "gat", "gats"};
    const char *name = PICK(script, names);
    say(script, "%s", name);
    if (name[1] == 'a')
        say(script, " %" PRId64, pick_ttl(script));
    size_t most = one_in(script, 30) ? 40 : 5;
    for (size_t left = one_in(script, 2) ? 1 : 1 + pick_below(script, most); left > 0; left--) {
        script_key *key = pick_key(script, WORD_KEY);
        /* Before 1.6.19, memcached hangs up on a long line that is not a get's. */
        if (last_step(script)->request[REFERENCE].length > 1500 && name[1] == 'a')
            break;
        say(script, " ");
        say_bytes(script, key->name);
        note_read(script, key);
    }
    end_line(script);
}

static void write_store(command_script *script)
{
    static const char *const names[] = {"set",     "set",    "set",     "set", "add",
                                        "replace", "append", "prepend", "cas", "cas"};
    const char *name = PICK(script, names);
    say(script, "%s", name);
    script_key *key = say_key(script);
    kt_span value = pick_value(script, strcmp(name, "set") == 0 || refusal_spares(script, key));
    say(script, " %" PRIu32, pick_client_flags(script));
    say(script, " %" PRId64 " %zu", pick_ttl(script), value.length);
    if (strcmp(name, "cas") == 0) {
        say(script, " ");
        say_cas(script, pick_cas(script, key));
    }
    end_line_maybe_quietly(script);
    say_bytes(script, value);
    say(script, "\r\n");
}

static void write_count(command_script *script)
{
    say(script, "%s", one_in(script, 2) ? "incr" : "decr");
    script_key *key = say_key(script);
    say(script, " %" PRIu64, pick_amount(script));
    end_line_maybe_quietly(script);
    if (counter_is_unsettled(script, key)) {
        say(script, "incr ");
        say_bytes(script, key->name);
        say(script, " 0\r\nset ");
        say_bytes(script, key->name);
        say(script, " 0 0 2\r\n10\r\n");
    }
}

static void write_touch(command_script *script)
{
    say(script, "touch");
    note_read(script, say_key(script));
    say(script, " %" PRId64, pick_ttl(script));
    end_line_maybe_quietly(script);
}

static void write_delete(command_script *script)
{
    say(script, "delete");
    say_key(script);
    if (one_in(script, 4))
        say(script, " 0");
    end_line_maybe_quietly(script);
}

/* Never with a delay, which would bring back what an earlier flush had not yet freed. */
static void write_flush(command_script *script)
{
    static const char *const spellings[] = {"flush_all", "flush_all 0", "flush_all -1"};
    say(script, "%s", PICK(script, spellings));
    note_flush(script);
    end_line_maybe_quietly(script);
}

static void write_odd_line(command_script *script)
{
    static const char *const lines[] = {
        "\r\n",
        "\n",
        " \r\n",
        "x\r\n",
        "nonsense\r\n",
        "GET @\r\n",
        "getx @\r\n",
        "get\r\n",
        "gets \r\n",
        "  get   @  @\r\n",
        "get #\r\n",
        "get @ #\r\n",
        "gat\r\n",
        "gat 1000\r\n",
        "gat soon @\r\n",
        "gats +1000 @\r\n",
        "set\r\n",
        "set @\r\n",
        "set @ 0 0\r\n",
        "set @ 0 0 x\r\n",
        "set @ 0 0 -1\r\n",
        "set @ 0 0 -1 noreply\r\n",
        "set @ 0 0 1 noreply more\r\n",
        "set @ 0 0 2147483647\r\n",
        "set @ 0 0 1\r\nlong\r\n",
        "set @ 0 0 2\r\nabcd\r\n",
        "set @ 0 0 1 noreply\r\nlong\r\n",
        "set @ 0 0 1\r\nx\n\n",
        "set @ 0 0 1 other\r\n5\r\n",
        "set  @  +01  +01000  +01\r\n5\r\n",
        "set @ 0 -0 1\r\n5\r\n",
        "set @ 0 4294968296 1\r\n5\r\n",
        "set @ 0 2147483648 1\r\n5\r\n",
        "set @ 4294967297 0 1\r\n5\r\n",
        "cas @ 0 0 1\r\n",
        "append @ 0 0\r\n",
        "incr\r\n",
        "incr @\r\n",
        "incr @ x\r\n",
        "incr @ -1\r\n",
        "decr @ 1x\r\n",
        "incr @ x noreply\r\n",
        "incr @ noreply\r\n",
        "incr @ 18446744073709551616\r\n",
        "incr # 1\r\n",
        "decr @ 1 noreply more\r\n",
        "touch @\r\n",
        "touch @ soon\r\n",
        "touch @ soon noreply\r\n",
        "touch # 0\r\n",
        "touch @ 1000 other\r\n",
        "delete\r\n",
        "delete @ 5\r\n",
        "delete @ 5 noreply\r\n",
        "delete @ noreply 0\r\n",
        "delete @ 0 noreply more\r\n",
        "delete #\r\n",
        "flush_all soon\r\n",
        "flush_all 0 noreply more\r\n",
        "verbosity\r\n",
        "verbosity 0\r\n",
        "verbosity 0 noreply\r\n",
        "verbosity loud\r\n",
        "stats nonsense\r\n",
    };
    say_odd_line(script, PICK(script, lines));
}

void write_text_command(command_script *script)
{
    static script_writer *const writers[] = {write_get,    write_get,     write_get,   write_get,
                                             write_store,  write_store,   write_store, write_store,
                                             write_store,  write_count,   write_count, write_touch,
                                             write_delete, write_odd_line};
    begin_step(script);
    (one_in(script, 150) ? write_flush : PICK(script, writers))(script);
}
