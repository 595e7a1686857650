/* One command for one key on one server, and its reply. */
#ifndef KT_PROTOCOL_REQUEST_H
#define KT_PROTOCOL_REQUEST_H

#include "base/clock.h"
#include "base/span.h"

enum { KT_KEY_LIMIT = 250 };

/* A key with a space or a control byte goes in base64, which must fit the same limit. */
enum { KT_BINARY_KEY_LIMIT = KT_KEY_LIMIT / 4 * 3 };

/* The first whose meta commands do all that we ask: before it, `md` cannot compare a cas. */
#define KT_OLDEST_MEMCACHED "1.6.13"

#define KT_VALUE_TOO_LARGE "the value is over max-value-size"

/* For asking a server something when the answer does not matter. */
#define KT_PROBE_KEY "ketama:probe"

typedef enum kt_verb {
    KT_GET,
    KT_GET_AND_TOUCH,
    KT_SET, /* with a cas: only if the item still has it */
    KT_ADD,
    KT_REPLACE,
    KT_APPEND,
    KT_PREPEND,
    KT_INCR,
    KT_DECR,
    KT_TOUCH,
    KT_DELETE,
    KT_FLUSH, /* no key; the TTL is a delay */
    KT_STATS, /* no key; the value is a "name value" line per statistic */
    /* The meta transport alone has these, and a cas on any verb but KT_SET. */
    KT_SETTINGS, /* as KT_STATS, for the options that the server runs with */
    KT_FETCH,    /* a get that also tells the TTL left */
    KT_PEEK,     /* length, flags, cas and TTL, without the value and without touching the LRU */
    KT_RESERVE,  /* makes a placeholder; KETAMA_EXISTS if an item or another placeholder is there */
    KT_CLASSIC_GET, /* never takes an item's token, and cannot see a placeholder; see leases.h */
    KT_INVALIDATE,  /* marks an item as out of date, with a token for the next reader to win */
    KT_VERSION,     /* as KT_STATS, for the version alone */
    /* A fetch that tries to win the right to load the key. With a TTL, it makes a placeholder if
     * there is no item. It takes the token of an item that has at most `refresh_within` left. */
    KT_LEASE,
    KT_VERB_COUNT
} kt_verb;

/* What a meta reply says of an item's token and its use. */
typedef struct kt_item_marks {
    bool won;              /* W: this very request made the placeholder, or took the token */
    bool taken;            /* Z: another one did */
    uint32_t was_read;     /* h */
    uint32_t idle_seconds; /* l */
} kt_item_marks;

enum { KT_VERBATIM_LIMIT = 96 };

/* A meta command as a proxy's client gave it. If its key has one server, these flags go there in
 * place of the verb's own. Otherwise the policy runs the verb, or the command is refused. */
typedef struct kt_verbatim {
    const char *refusal; /* NULL if the verb means the same as the flags */
    bool sees_leases;    /* so a placeholder is a hit */
    kt_item_marks marks; /* of the reply */
    size_t length;
    char flags[KT_VERBATIM_LIMIT]; /* each after a space; none of b, C, k, O and q */
} kt_verbatim;

/* Seconds from now; 0 for none. An item with a negative one expires at once. */
typedef int64_t kt_ttl;

typedef struct kt_command {
    kt_span key;
    kt_span value;
    uint64_t cas; /* 0 for none */
    union {
        uint64_t delta;          /* of incr and decr */
        uint64_t refresh_within; /* of KT_LEASE, in seconds; 0 for never */
    };
    uint64_t initial; /* see `creates` */
    kt_ttl ttl;
    kt_verbatim *verbatim; /* NULL but for a proxy's meta command */
    uint32_t flags;
    kt_verb verb;
    bool returns_cas; /* after a write, on the meta transport; see kt_command_risks_item() */
    bool creates;    /* a missing counter, as `initial` with the TTL; on the meta transport alone */
    bool binary_key; /* it has a space or a control byte */
    bool unmerged;   /* a get that shares no line with others, and so can tell a placeholder */
    bool classic;    /* for a server that may know no meta command; see kt_is_classic() */
} kt_command;

/* What is left to do about another client's lease before a reply is whole; see leases.h. */
typedef enum __attribute__((packed)) kt_loose_end {
    KT_NO_LOOSE_END,
    KT_MAYBE_LEASE, /* an empty value, by a command that cannot tell it from a placeholder */
    KT_TOOK_TOKEN,
    KT_CAS_OUTDATED /* by giving the token back */
} kt_loose_end;

/* It fills one cache line, and a get of many keys is slower if it grows. */
typedef struct kt_reply {
    char *value; /* from malloc(), terminated; NULL unless a read hit */
    size_t length;
    uint64_t cas;
    union {
        uint64_t number;     /* of incr and decr */
        uint64_t former_cas; /* of a read, if we changed it by giving back the item's token */
    };
    const char
        *reason; /* for an error, if the status does not say it all; lasts as long as the engine */
    const char *server; /* the address that it came from, once the client has sent it */
    uint32_t ttl;       /* seconds left, at least 1; 0 for none */
    uint32_t flags;
    ketama_status status;
    kt_loose_end loose_end;
    bool placeholder; /* the key has only a placeholder, with this cas; a read calls it a miss */
    bool in_doubt;    /* it was sent and not answered, so it may have been applied, or may yet be */
    bool invalidated : 1; /* another client has marked the value as out of date */
    bool won : 1;         /* this KT_LEASE made the placeholder, or took the item's token */
    bool taken : 1;       /* an earlier one did */
} kt_reply;

typedef struct kt_request {
    kt_command command;
    kt_reply reply;
    struct kt_request *next;
    kt_time deadline;
    /* If it was sent in one line with other gets: how many keys that line has from here on. */
    unsigned keys_in_line;
} kt_request;

static inline bool kt_verb_reads(kt_verb verb)
{
    return verb == KT_GET || verb == KT_GET_AND_TOUCH || verb == KT_FETCH || verb == KT_PEEK ||
           verb == KT_CLASSIC_GET || verb == KT_LEASE;
}

static inline bool kt_verb_only_reads(kt_verb verb)
{
    return kt_verb_reads(verb) && verb != KT_GET_AND_TOUCH;
}

static inline bool kt_verb_fetches(kt_verb verb)
{
    return kt_verb_reads(verb) && verb != KT_PEEK;
}

static inline bool kt_verb_touches(kt_verb verb)
{
    return verb == KT_TOUCH || verb == KT_GET_AND_TOUCH;
}

static inline bool kt_verb_counts(kt_verb verb)
{
    return verb == KT_INCR || verb == KT_DECR;
}

static inline bool kt_verb_lists(kt_verb verb)
{
    return verb == KT_STATS || verb == KT_SETTINGS || verb == KT_VERSION;
}

static inline bool kt_verb_has_key(kt_verb verb)
{
    return verb != KT_FLUSH && !kt_verb_lists(verb);
}

static inline bool kt_verb_stores(kt_verb verb)
{
    return verb == KT_SET || verb == KT_ADD || verb == KT_REPLACE || verb == KT_APPEND ||
           verb == KT_PREPEND;
}

/* True of the conditional stores that only `ms` can spell. A server that has no room for the new
 * value of an `ms` deletes the old one, whatever the condition. */
static inline bool kt_command_risks_item(const kt_command *command)
{
    return command->cas != 0 && kt_verb_stores(command->verb) &&
           (command->returns_cas || command->verb == KT_APPEND || command->verb == KT_PREPEND);
}

/* The same store, with a cas that cannot match. A server finds room for a value before it compares
 * the cas, so this makes room for the real one and risks nothing. */
static inline kt_command kt_trial_of(kt_command store)
{
    return (kt_command){.verb = KT_SET,
                        .value = store.value,
                        .flags = store.flags,
                        .cas = store.cas ^ (UINT64_C(1) << 62)};
}

/* True if it replaces or deletes the item, whatever that was. */
static inline bool kt_command_overwrites(const kt_command *command)
{
    return (command->verb == KT_SET || command->verb == KT_DELETE) && command->cas == 0;
}

/* False for a proxy's meta command whose flags ask for more than its verb does. */
static inline bool kt_command_is_plain(const kt_command *command)
{
    return command->verbatim == NULL || command->verbatim->refusal == NULL;
}

/* True if sending it twice does what sending it once does. */
static inline bool kt_command_repeatable(const kt_command *command)
{
    kt_verb verb = command->verb;
    if (!kt_command_is_plain(command))
        return false;
    return command->cas == 0 && (kt_verb_reads(verb) || verb == KT_SET || verb == KT_REPLACE ||
                                 verb == KT_TOUCH || verb == KT_DELETE || kt_verb_lists(verb));
}

/* True if the server did what was asked, or said that the key's state forbids it. */
static inline bool kt_status_answered(ketama_status status)
{
    return status == KETAMA_OK || status == KETAMA_NOT_FOUND || status == KETAMA_EXISTS;
}

/* True if the server, not the command, was the trouble. */
static inline bool kt_status_is_outage(ketama_status status)
{
    return status == KETAMA_TIMEOUT || status == KETAMA_UNAVAILABLE ||
           status == KETAMA_PROTOCOL_ERROR || status == KETAMA_DENIED;
}

static inline const char *kt_reply_reason(const kt_reply *reply)
{
    return reply->reason != NULL ? reply->reason : ketama_strerror(reply->status);
}

/* What is wrong with a key's bytes, or NULL. A space or a line end would become a second command.
 */
const char *kt_key_fault(kt_span key);

/* True if the meta protocol can name the key, in base64 if need be. */
static inline bool kt_key_is_sendable(kt_span key)
{
    return kt_key_fault(key) == NULL || (key.length > 0 && key.length <= KT_BINARY_KEY_LIMIT);
}

/* How many requests, from `first` on, are gets that can share a line. Such a line fits a socket's
 * buffer, and has at most KT_GETS_IN_LINE keys. */
enum { KT_GETS_IN_LINE = 128 };
unsigned kt_count_gets(const kt_request *first);

/* Of `count` gets from `first` on, how many come before the one for `key`: `count` if none is. */
unsigned kt_gets_before(const kt_request *first, unsigned count, kt_span key);

/* A TTL as memcached takes it: over 30 days it must be a date. */
uint32_t kt_expiry_of(kt_ttl ttl);

/* The other way, from what a client of memcached sends. */
kt_ttl kt_ttl_of(int64_t expiry);

/* One line's value in the reply to KT_STATS or KT_SETTINGS: empty, or 0, if there is none. */
kt_span kt_statistic_text(const kt_reply *reply, const char *name);
uint64_t kt_statistic(const kt_reply *reply, const char *name);

/* Explains a reply that is not KETAMA_OK, and returns its status. */
ketama_status kt_reply_explain(const kt_reply *reply, ketama_diag *diag);

/* Frees the value and zeroes the reply. */
void kt_reply_clear(kt_reply *reply);

#endif
