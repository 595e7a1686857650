/* Random commands go to a real memcached one at a time, and to the proxy in pipelined batches that
 * are cut into random pieces. The replies must match.
 *
 * Each round has a seed of its own, and starts with empty servers. DIFFERENTIAL_SEED sets the first
 * round's seed, and DIFFERENTIAL_SECONDS how long each pool goes on. */
#include "match.h"
#include "support/packet.h"
#include "support/talk.h"

#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { LEAST_ROUNDS = 8, STEPS_IN_ROUND = 200, LONG_BATCH = 300, PIECE_LIMIT = 24 };
enum { PATIENCE_MS = 20000, READ_SIZE = 65536, CONTEXT_STEPS = 8, SHOWN_BYTES = 110 };

static void write_mixed_command(command_script *script)
{
    (one_in(script, 2) ? write_text_command : write_meta_command)(script);
}

typedef struct protocol_kind {
    const char *name;
    script_writer *write;
    reply_matcher *match;
    bool binary;
} protocol_kind;

static const protocol_kind protocols[] = {
    {"text", write_text_command, match_lines, false},
    {"meta", write_meta_command, match_lines, false},
    {"text and meta", write_mixed_command, match_lines, false},
    {"binary", write_binary_command, match_packets, true},
};

/* A `version` command follows whatever is sent, so that its reply marks the end of the others. */
typedef struct peer_link {
    int connection;
    kt_buffer end_request;
    kt_buffer end_reply;
} peer_link;

typedef struct trial_state {
    const pool_setup *setup;
    const test_server *servers[SIDES];
    test_fleet fleet;
    ketama_client *other_pool; /* NULL outside a handoff */
    unsigned patch;
    /* Of the present round. */
    uint64_t seed;
    const protocol_kind *protocol;
    kt_time began;
    peer_link peers[SIDES];
    command_script script;
} trial_state;

static peer_link open_peer(const test_server *server, const protocol_kind *protocol)
{
    peer_link peer = {.connection = test_dial(server)};
    setsockopt(peer.connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (protocol->binary)
        test_append_packet(&peer.end_request, (test_packet){.opcode = TEST_VERSION});
    else
        kt_buffer_printf(&peer.end_request, "version\r\n");
    test_send_bytes(peer.connection, kt_buffer_span(&peer.end_request));
    kt_span version = protocol->binary ? test_receive_packet(peer.connection).value
                                       : kt_span_of(test_receive_through(peer.connection, "\r\n"));
    kt_buffer_append(&peer.end_reply, version.start, version.length);
    return peer;
}

static void close_peer(peer_link *peer)
{
    close(peer->connection);
    kt_buffer_clear(&peer->end_request);
    kt_buffer_clear(&peer->end_reply);
}

static bool ends_with(const kt_buffer *bytes, const kt_buffer *end)
{
    return bytes->length >= end->length &&
           memcmp(bytes->data + bytes->length - end->length, end->data, end->length) == 0;
}

/* Sends `requests` in about so many pieces, and reads meanwhile. False if the replies do not end.
 */
static bool converse(trial_state *trial, side_id side, kt_buffer *requests, size_t pieces,
                     kt_buffer *replies)
{
    const peer_link *peer = &trial->peers[side];
    kt_buffer_append(requests, peer->end_request.data, peer->end_request.length);
    kt_span unsent = kt_buffer_span(requests);
    requests->length -= peer->end_request.length;
    /* Apart from the script's, since how often it is drawn on depends on timing. */
    uint64_t random = trial->seed + trial->script.count;
    size_t piece_limit = 2 * unsent.length / pieces + 1;

    while (!ends_with(replies, &peer->end_reply)) {
        struct pollfd watch = {peer->connection, unsent.length > 0 ? POLLIN | POLLOUT : POLLIN, 0};
        if (poll(&watch, 1, PATIENCE_MS) <= 0)
            return false;
        if (watch.revents == POLLOUT) {
            size_t piece = pieces == 1 ? unsent.length : 1 + kt_random(&random) % piece_limit;
            ssize_t sent = send(peer->connection, unsent.start, KT_MIN(piece, unsent.length),
                                MSG_DONTWAIT | MSG_NOSIGNAL);
            unsent = kt_span_skip(unsent, sent > 0 ? (size_t)sent : 0);
            if (unsent.length > 0)
                sched_yield(); /* so that the piece is read by itself */
        } else {
            static char block[READ_SIZE];
            ssize_t got = recv(peer->connection, block, sizeof block, 0);
            if (got <= 0)
                return false;
            kt_buffer_append(replies, block, (size_t)got);
        }
    }
    replies->length -= peer->end_reply.length + (trial->protocol->binary ? TEST_HEADER_SIZE : 0);
    return true;
}

static const char *shown(const trial_state *trial, kt_span bytes)
{
    size_t length = KT_MIN(bytes.length, (size_t)SHOWN_BYTES);
    if (!trial->protocol->binary)
        return test_escaped((kt_span){bytes.start, length});
    const char *text = "";
    for (size_t i = 0; i < KT_MIN(length, (size_t)2 * TEST_HEADER_SIZE); i++)
        text =
            test_format("%s%s%02x", text, i > 0 && i % 4 == 0 ? " " : "", (uint8_t)bytes.start[i]);
    return text;
}

/* Shows the step, after the last few that concern the same keys. */
static void fail_at(const trial_state *trial, size_t index, const char *fault, kt_span got)
{
    const script_step *steps = trial->script.steps;
    /* A silent step just before it may be the one that was answered. */
    uint32_t keys = steps[index].key_set;
    for (size_t i = index; i-- > 0 && steps[i].expected.length == 0;)
        keys |= steps[i].key_set;
    const char *context = "";
    for (size_t i = index + 1, count = 0; i-- > 0 && count < CONTEXT_STEPS;) {
        if (i < index && (steps[i].key_set & keys) == 0)
            continue;
        context = test_format("%4zu sent %s\n expected %s\n%s", i,
                              shown(trial, kt_buffer_span(&steps[i].request[PROXY])),
                              shown(trial, kt_buffer_span(&steps[i].expected)), context);
        count++;
    }
    ck_abort_msg("%s, %s, DIFFERENTIAL_SEED=%" PRIu64 ": %s\n%s  but got %s", trial->setup->name,
                 trial->protocol->name, trial->seed, fault, context, shown(trial, got));
}

/* Wherever one server lacks a key, as leases and repairs of other clients would. */
static void leave_placeholders(trial_state *trial)
{
    kt_buffer requests = {0};
    for (const script_key *key = trial->script.keys; key < trial->script.keys + KEY_COUNT; key++) {
        if (key->kind == WORD_KEY)
            kt_buffer_printf(&requests, "mg %.*s N60\r\n", (int)key->name.length, key->name.start);
    }
    test_ask(trial->fleet.servers[pick_below(&trial->script, trial->fleet.count)], requests.data);
    kt_buffer_clear(&requests);
}

static void run_batch(trial_state *trial, size_t size)
{
    command_script *script = &trial->script;
    size_t first = script->count;
    if (trial->setup->gets_placeholders)
        leave_placeholders(trial);
    for (size_t i = 0; i < KEY_COUNT; i++)
        script->keys[i].read_in_batch = false;

    kt_buffer requests = {0};
    while (script->count < first + size) {
        trial->protocol->write(script);
        script_step *step = last_step(script);
        if (!converse(trial, REFERENCE, &step->request[REFERENCE], 1, &step->expected))
            fail_at(trial, script->count - 1, "the reference did not answer", kt_span_of(""));
        kt_buffer_append(&requests, step->request[PROXY].data, step->request[PROXY].length);
    }

    kt_buffer replies = {0};
    bool ended = converse(trial, PROXY, &requests, 1 + pick_below(script, PIECE_LIMIT), &replies);
    /* Each server's clock ticks by itself, and the proxy runs a command later than the reference.
     */
    unsigned slack = 2 + (unsigned)((kt_now() - trial->began) / KT_SECOND);
    kt_span rest = kt_buffer_span(&replies);
    for (size_t i = first; i < script->count; i++) {
        kt_span got = rest;
        const char *fault = trial->protocol->match(script, i, &rest, slack);
        if (fault != NULL)
            fail_at(trial, i, fault, got);
    }
    if (!ended || rest.length > 0)
        fail_at(trial, script->count - 1,
                ended ? "there is a reply too many" : "the proxy stopped answering", rest);
    kt_buffer_clear(&requests);
    kt_buffer_clear(&replies);
}

/* Stores keys as a client from the other side of the handoff would have left them. */
static void preload(trial_state *trial)
{
    for (size_t i = 0; i < KEY_COUNT; i++) {
        kt_span key = trial->script.keys[i].name;
        ketama_status status =
            ketama_client_set(trial->other_pool, key.start, key.length, TEXT("100"), 1000, 7, NULL);
        if (status != KETAMA_BAD_KEY) {
            assert_status(status, KETAMA_OK);
            ck_assert_str_eq(
                test_ask(trial->servers[REFERENCE],
                         test_format("ms %.*s 3 F7 T1000\r\n100\r\n", (int)key.length, key.start)),
                "HD\r\n");
        }
    }
}

static void run_round(trial_state *trial)
{
    trial->protocol = &protocols[trial->seed % KT_COUNT(protocols)];
    trial->began = kt_now();
    command_script *script = &trial->script;
    script_open(script, trial->setup, trial->patch, trial->seed);
    for (side_id side = 0; side < SIDES; side++) {
        ck_assert_str_eq(test_ask(trial->servers[side], "flush_all\r\n"), "OK\r\n");
        trial->peers[side] = open_peer(trial->servers[side], trial->protocol);
    }
    if (trial->other_pool != NULL)
        preload(trial);

    /* A cas can be used only in a later batch, so most are short. */
    while (script->count < STEPS_IN_ROUND)
        run_batch(trial, one_in(script, 100) ? LONG_BATCH
                                             : 1 + pick_below(script, one_in(script, 4) ? 40 : 6));

    for (side_id side = 0; side < SIDES; side++)
        close_peer(&trial->peers[side]);
    script_close(script);
}

static uint64_t number_from(const char *variable, uint64_t fallback)
{
    const char *text = getenv(variable);
    return text != NULL ? strtoull(text, NULL, 10) : fallback;
}

static void run_trial(setup_id id, const char *options)
{
    const test_server *reference = test_start_server(SERVER_OPTIONS);
    const char *version = test_ask(reference, "version\r\n");
    proxy_scene scene = start_scene(id, options);
    trial_state trial = {
        .setup = &setups[id],
        .servers = {reference, scene.proxy},
        .fleet = scene.fleet,
        .patch = (unsigned)strtoul(version + strlen("VERSION 1.6."), NULL, 10),
        .seed = number_from("DIFFERENTIAL_SEED", (uint64_t)id * LEAST_ROUNDS),
    };
    if (trial.setup->in_handoff)
        trial.other_pool = test_open_file("other.conf", NULL);
    kt_time end = kt_now() + (kt_time)number_from("DIFFERENTIAL_SECONDS", 0) * KT_SECOND;
    for (size_t round = 0; round < LEAST_ROUNDS || kt_now() < end; round++, trial.seed++)
        run_round(&trial);
    /* A script whose cas values never matched would agree for a poor reason. */
    ck_assert_uint_gt(test_stat(reference, "cas_hits"), 0);
}

TEST_EACH(the_proxy_answers_as_memcached_does, SETUP_COUNT)
{
    run_trial((setup_id)row, "");
}

THREADED_TEST(several_threads_answer_as_memcached_does)
{
    run_trial(HANDOFF_FROM, "--threads 3");
}
