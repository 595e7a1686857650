/* A seeded series of commands, written once for a real memcached and once for the proxy. The two
 * differ only in their cas values. */
#ifndef TEST_PROXY_SCRIPT_H
#define TEST_PROXY_SCRIPT_H

#include "base/buffer.h"
#include "setups.h"

typedef enum side_id { REFERENCE, PROXY, SIDES } side_id;

/* What each side calls one version of an item. */
typedef struct cas_pair {
    uint64_t on[SIDES];
} cas_pair;

typedef enum key_kind {
    WORD_KEY = 1,   /* it can stand in a text line */
    SPACED_KEY = 2, /* it needs base64, or the binary protocol */
    LEASE_KEY = 4,  /* it may hold a placeholder, which few commands see through the proxy */
} key_kind;

enum { KEY_COUNT = 18, CAS_MEMORY = 4 };

typedef struct script_key {
    kt_span name;
    cas_pair seen[CAS_MEMORY]; /* the newest first */
    size_t seen_count;
    size_t cas_holds_from; /* a cas from an earlier step may have changed on the proxy alone */
    key_kind kind;
    bool read_in_batch;
} script_key;

typedef struct script_step {
    kt_buffer request[SIDES];
    kt_buffer expected; /* the reference's reply */
    script_key *key;    /* the last that it names, or NULL */
    uint32_t key_set;   /* a bit for each key that it concerns */
    bool cas_is_void;   /* the proxy is documented to return one that matches nothing */
} script_step;

typedef struct command_script {
    uint64_t random;
    const pool_setup *setup;
    unsigned patch; /* the reference is memcached 1.6.`patch` */
    script_key keys[KEY_COUNT];
    script_step *steps;
    size_t count;
} command_script;

/* The memcached whose replies the proxy follows. */
enum { FOLLOWED_PATCH = 18 };

void script_open(command_script *script, const pool_setup *setup, unsigned patch, uint64_t seed);
void script_close(command_script *script);

/* Each of these adds a command or two. */
typedef void script_writer(command_script *script);
script_writer write_text_command, write_meta_command, write_binary_command;

/* The rest is for those writers. */

uint32_t pick_below(command_script *script, size_t limit);
bool one_in(command_script *script, size_t times);
#define PICK(script, array) ((array)[pick_below(script, KT_COUNT(array))])

script_step *begin_step(command_script *script);
script_step *last_step(const command_script *script);

/* These add to the last step's request, on both sides. */
void say(command_script *script, const char *format, ...) KT_PRINTF(2);
void say_bytes(command_script *script, kt_span bytes);
void say_cas(command_script *script, cas_pair cas);

/* In `line`, @ stands for a key and # for one that is too long. Other versions of memcached
 * refuse such lines in other ways, so they get just one. */
void say_odd_line(command_script *script, const char *line);

/* Picks a key of one of the `kinds`, and notes that the last step concerns it. */
script_key *pick_key(command_script *script, unsigned kinds);
void note_flush(command_script *script);

/* Call this for a read or a touch. */
void note_read(command_script *script, script_key *key);

/* memcached pads a counter that gets shorter, unless a reply that it has yet to send holds the
 * item. That depends on timing, so such a counter is read back as a number and then overwritten. */
bool counter_is_unsettled(const command_script *script, const script_key *key);

/* Now and then over memcached's item limit, if that is allowed. */
kt_span pick_value(command_script *script, bool may_be_too_large);

/* True if the proxy is sure to leave the key alone when a conditional store is too large. */
bool refusal_spares(const command_script *script, const script_key *key);

uint32_t pick_client_flags(command_script *script);
uint64_t pick_amount(command_script *script);

/* No TTL ends while a test runs: it is long, or over already. */
int64_t pick_live_ttl(command_script *script);
int64_t pick_ttl(command_script *script);

/* Mostly the newest that is known for the key. Otherwise an older one, or one that no item has. */
cas_pair pick_cas(command_script *script, const script_key *key);

#endif
