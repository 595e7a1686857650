/* One request of a memcached client, whichever protocol it came in, with what it takes to answer it
 * in that protocol. A get of several keys is a request for each. Nothing in this folder does I/O.
 */
#ifndef WIRE_REQUEST_H
#define WIRE_REQUEST_H

#include "engine/operation.h"
#include "wire/output.h"

/* Clients read the number in front: it is the memcached whose replies we follow. */
#define WIRE_VERSION "1.6.18-ketama-" PACKAGE_VERSION

enum { WIRE_META_FLAG_LIMIT = 17, WIRE_OPAQUE_LIMIT = 31 };

/* For a request that no server sees: any verb without a key will do. */
#define WIRE_NO_VERB KT_STATS

typedef enum wire_action {
    WIRE_FORWARD, /* `command`, to the servers of its key */
    WIRE_FLUSH,   /* `command`, to all servers */
    WIRE_STATS,   /* the command's key names the group */
    WIRE_ANSWER,  /* it needs no server */
    WIRE_REJECT   /* it is malformed or unknown */
} wire_action;

typedef enum wire_value { WIRE_NO_VALUE, WIRE_BARE_VALUE, WIRE_VALUE_AND_LINE_END } wire_value;

typedef struct wire_request wire_request;

/* Writes the reply, if the request gets one. `reply` is zero for WIRE_ANSWER and WIRE_REJECT. For
 * WIRE_STATS its value has a line "NAME VALUE" for each figure. A failure has a `reason`. */
typedef void wire_reply_writer(wire_output *out, const wire_request *request, kt_reply *reply);

/* It must not move. */
struct wire_request {
    wire_reply_writer *write_reply;
    wire_action action;
    kt_command command;
    kt_choices choices;
    wire_value value;      /* what follows its line or header; the command has the length */
    ketama_status refusal; /* of that value; the reply is then this, whatever the servers say */
    const char *answer;    /* the words for WIRE_ANSWER and WIRE_REJECT; NULL for none */
    bool is_quiet;         /* in the sense of its protocol */
    bool hides_failure;    /* its client could not cope with an error here */
    bool has_sequel;       /* its client is not waiting for this reply alone */
    bool is_last;          /* the connection is closed after it */

    union {
        struct {
            bool shows_cas;
        } text;
        struct {
            uint8_t opcode;
            bool shows_key;
            uint16_t status; /* for WIRE_REJECT */
            uint32_t opaque;
        } binary;
        struct {
            bool key_in_base64;
            bool shows_value;
            uint8_t opaque_length;
            char flags[WIRE_META_FLAG_LIMIT + 1]; /* their letters, in order */
        } meta;
    };

    /* Room, which does not start zeroed. */
    char key[KT_KEY_LIMIT];
    char opaque[WIRE_OPAQUE_LIMIT];
    kt_verbatim verbatim;
};

/* A touch is an `mg` in the meta protocol, and has a get's reply in the binary one. */
static inline bool wire_reads_or_touches(kt_verb verb)
{
    return kt_verb_reads(verb) || verb == KT_TOUCH;
}

/* The key has at most KT_KEY_LIMIT bytes, of any kind. */
static inline void wire_set_key(wire_request *request, kt_span key)
{
    request->command.key = (kt_span){memcpy(request->key, key.start, key.length), key.length};
    request->choices.any_bytes = true;
}

static inline void wire_answer(wire_request *request, const char *words)
{
    request->action = WIRE_ANSWER;
    request->answer = words;
}

static inline void wire_reject(wire_request *request, const char *words)
{
    request->action = WIRE_REJECT;
    request->answer = words;
}

/* Empty if the reply has none. */
static inline kt_span wire_value_of(const kt_reply *reply)
{
    return (kt_span){reply->value != NULL ? reply->value : "", reply->length};
}

/* A client's cas of 0 matches no item, but the engine's means no condition. */
static inline uint64_t wire_condition(uint64_t cas)
{
    return cas != 0 ? cas : UINT64_MAX;
}

/* True if the reply is an error that the client is not told of. A refused flag is always told. */
static inline bool wire_is_hidden(const wire_request *request, const kt_reply *reply)
{
    return request->hides_failure && !kt_status_answered(reply->status) &&
           reply->status != KETAMA_BAD_ARGUMENT;
}

#endif
