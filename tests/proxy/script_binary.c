/* Random commands of the binary protocol. */
#include "script.h"
#include "support/packet.h"

enum { VOID_CAS_SIZE = 512 * 1024, UNKNOWN_OPCODE = 0x70 };

static void say_packet(command_script *script, test_packet packet, cas_pair cas)
{
    packet.opaque = one_in(script, 2) ? 0 : (uint32_t)kt_random(&script->random);
    for (side_id side = 0; side < SIDES; side++) {
        packet.cas = cas.on[side];
        test_append_packet(&last_step(script)->request[side], packet);
    }
}

static const cas_pair no_cas;

static cas_pair maybe_cas(command_script *script, const script_key *key)
{
    return one_in(script, 3) ? pick_cas(script, key) : no_cas;
}

static script_key *pick_any_key(command_script *script)
{
    return pick_key(script, WORD_KEY | SPACED_KEY);
}

static void write_get(command_script *script)
{
    static const test_opcode opcodes[] = {TEST_GET, TEST_GETQ, TEST_GETK, TEST_GETKQ};
    script_key *key = pick_any_key(script);
    note_read(script, key);
    say_packet(script, (test_packet){PICK(script, opcodes), .key = key->name}, no_cas);
}

static void write_touch(command_script *script)
{
    static const test_opcode opcodes[] = {TEST_TOUCH, TEST_TOUCH, TEST_GAT,
                                          TEST_GATQ,  TEST_GATK,  TEST_GATKQ};
    script_key *key = pick_any_key(script);
    note_read(script, key);
    test_packet packet = {PICK(script, opcodes), .key = key->name};
    packet.extras = test_expiry_extras((uint32_t)pick_ttl(script));
    say_packet(script, packet, no_cas);
}

static void write_store(command_script *script)
{
    static const test_opcode opcodes[] = {TEST_SET,     TEST_SET,     TEST_SET,     TEST_SET,
                                          TEST_SETQ,    TEST_SETQ,    TEST_ADD,     TEST_ADDQ,
                                          TEST_REPLACE, TEST_REPLACE, TEST_REPLACEQ};
    static const test_opcode joins[] = {TEST_APPEND, TEST_APPENDQ, TEST_PREPEND, TEST_PREPENDQ};
    const script_key *key = pick_any_key(script);
    test_packet packet = {PICK(script, opcodes), .key = key->name};
    if (one_in(script, 5)) {
        packet.opcode = PICK(script, joins);
    } else {
        uint32_t flags = pick_client_flags(script);
        packet.extras = test_store_extras(flags, (uint32_t)pick_ttl(script));
    }
    cas_pair cas = maybe_cas(script, key);
    bool is_set = packet.opcode == TEST_SET || packet.opcode == TEST_SETQ;
    bool has_cas = cas.on[REFERENCE] != 0;
    bool overwrites = is_set && !has_cas;
    /* If it is too large, a set or an append with a cas does not treat the old value as memcached
     * does. */
    bool refused_alike =
        refusal_spares(script, key) && !(has_cas && (is_set || packet.extras.length == 0));
    packet.value = pick_value(script, overwrites || refused_alike);
    last_step(script)->cas_is_void = !overwrites && packet.value.length > VOID_CAS_SIZE;
    say_packet(script, packet, cas);
}

static void write_count(command_script *script)
{
    static const test_opcode opcodes[] = {TEST_INCREMENT, TEST_INCREMENT, TEST_INCREMENTQ,
                                          TEST_DECREMENT, TEST_DECREMENT, TEST_DECREMENTQ};
    const script_key *key = pick_any_key(script);
    test_packet packet = {PICK(script, opcodes), .key = key->name};
    uint64_t delta = pick_amount(script);
    uint64_t initial = pick_amount(script);
    uint32_t expiry = one_in(script, 3) ? UINT32_MAX : (uint32_t)pick_ttl(script);
    packet.extras = test_counter_extras(delta, initial, expiry);
    say_packet(script, packet, maybe_cas(script, key));
    if (counter_is_unsettled(script, key)) {
        packet = (test_packet){TEST_INCREMENT, .extras = test_counter_extras(0, 0, UINT32_MAX),
                               .key = key->name};
        say_packet(script, packet, no_cas);
        packet = (test_packet){TEST_SETQ, .extras = test_store_extras(0, 0), .key = key->name,
                               .value = kt_span_of("10")};
        say_packet(script, packet, no_cas);
    }
}

static void write_delete(command_script *script)
{
    const script_key *key = pick_any_key(script);
    test_packet packet = {one_in(script, 2) ? TEST_DELETE : TEST_DELETEQ, .key = key->name};
    say_packet(script, packet, maybe_cas(script, key));
}

static void write_flush(command_script *script)
{
    test_packet packet = {.opcode = one_in(script, 2) ? TEST_FLUSH : TEST_FLUSHQ};
    if (one_in(script, 2))
        packet.extras = test_expiry_extras(0);
    note_flush(script);
    say_packet(script, packet, no_cas);
}

static void write_keyless(command_script *script)
{
    const test_packet packets[] = {
        {.opcode = TEST_NOOP},
        {.opcode = TEST_NOOP},
        {TEST_STAT, .key = kt_span_of("nonsense")},
        {(test_opcode)UNKNOWN_OPCODE, .value = kt_span_of("a body to skip")},
    };
    say_packet(script, PICK(script, packets), no_cas);
}

void write_binary_command(command_script *script)
{
    static script_writer *const writers[] = {write_get,    write_get,    write_get,   write_get,
                                             write_touch,  write_store,  write_store, write_store,
                                             write_store,  write_store,  write_count, write_count,
                                             write_delete, write_keyless};
    begin_step(script);
    (one_in(script, 150) ? write_flush : PICK(script, writers))(script);
}
