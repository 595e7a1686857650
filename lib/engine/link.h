/* An engine's traffic with one server: its queue of requests, and the connection that carries them.
 *
 * A request is `incoming` until the link's next turn, `waiting` until the connection takes it, and
 * then in the batch. If it times out there, a ghost takes its place and receives the late reply, so
 * that one slow request does not break the connection for those behind it.
 *
 * link_turns.c moves requests along, link_replies.c ends them, and a link_TRANSPORT.c does the I/O.
 */
#ifndef KT_ENGINE_LINK_H
#define KT_ENGINE_LINK_H

#include "engine/engine.h"
#include "engine/helper.h"

typedef struct kt_link kt_link;

/* What a link needs of a transport. All but `advance` are for a link with a connection, whose batch
 * no helper has. */
typedef struct kt_link_type {
    /* With a ticket: connects, sends what is waiting, and takes in a helper that is done. */
    void (*advance)(kt_link *link);
    /* Serves the watch. */
    void (*ready)(kt_watch *watch, short events);
    /* Reads what came while the thread was not running, and then takes the batch's requests that
     * are out of time into `expired`, or else fails the batch. Lowers `due` for the rest. */
    void (*expire)(kt_link *link, kt_queue *expired);
    /* NULL if the connection is ready for another user; else why a request would time out now. */
    const char *(*holdup)(const kt_link *link);
    /* Before a connection is closed with something under way. */
    void (*cut_off)(kt_link *link);
} kt_link_type;

/* What it takes to know that an idle connection is open. */
typedef enum kt_care { KT_JUST_SEND, KT_CHECK_UNLESS_JUST_USED, KT_CHECK_FIRST } kt_care;

struct kt_link {
    kt_engine *engine;
    const kt_link_type *type;
    kt_node *node;
    uint64_t options_id;
    kt_link *next_in_bucket;
    kt_link **in_bucket; /* what points here */

    kt_queue incoming;
    kt_queue waiting;
    size_t live;    /* requests anywhere, less the ghosts */
    size_t bytes;   /* of their values */
    size_t fetches; /* those that ask for a value */
    size_t ghosts;
    kt_time due; /* no live request's deadline is earlier */
    kt_care care;

    kt_event turn;
    kt_event timer;
    kt_event_list *line; /* the engine's line that `turn` was put in, or NULL */
    kt_watch watch;
    kt_waiter waiter;
    kt_helper *helper; /* at work for the link, or NULL */

    kt_ticket ticket;
    bool has_ticket;
    bool is_borrowed; /* the connection is given up as soon as the link is idle */
    bool is_kept;     /* and then stays open, in the pool */
    bool is_retry;    /* of a down server */
    bool was_blamed;  /* for this silence */

    /* The pool's timeout and idle-timeout, as of the last request. */
    kt_time patience;
    kt_time idle_timeout;
    kt_time heard_at;    /* when the server last made progress, or was given something to do */
    kt_time gives_up_at; /* on a connection that owes something, but to no live request */
    uint64_t progress;   /* the transport's count of it at `heard_at` */

    kt_time round_began; /* one round trip at a time is timed */
    size_t round_left;
    kt_report report;
    kt_batch batch;
};

static inline kt_routed_request *kt_routed(kt_request *request)
{
    return (kt_routed_request *)request;
}

static inline bool kt_is_ghost(const kt_request *request)
{
    return ((const kt_routed_request *)request)->target == NULL;
}

/* The options that the link's connection is made with, out of those of a request's target. */
static inline const kt_connect_options *kt_link_options(const kt_link *link,
                                                        const kt_target *target)
{
    return target->options->id == link->options_id ? target->options : target->options->meta;
}

/* True if nothing else would be held up while the link blocks its thread. */
static inline bool kt_link_is_alone(const kt_link *link)
{
    return link->live == link->engine->pending && link->engine->first_ready == NULL;
}

static inline void kt_link_schedule(kt_link *link)
{
    kt_event_move(&link->turn, &link->engine->turns);
}

static inline void kt_link_note_progress(kt_link *link)
{
    link->heard_at = link->engine->now;
    link->gives_up_at = link->heard_at + link->patience;
    link->was_blamed = false;
}

void kt_link_add(kt_link *link, kt_routed_request *routed);

/* The engine's lines, for descriptors and helpers. Each link that gets through lets the next try.
 */
void kt_link_join_line(kt_link *link, kt_event_list *line);
void kt_let_next_try(kt_engine *engine, kt_event_list *line);

/* False if the engine has `limit` helpers at work; the link then gets a turn when one ends. */
bool kt_link_may_start_helper(kt_link *link, size_t limit);

/* The link gets a turn when the helper is done. False if no thread is to be had. */
bool kt_link_start_helper(kt_link *link, kt_helper *helper);
void kt_link_end_helper(kt_link *link);

extern const kt_link_type kt_meta_link;
extern const kt_link_type kt_libmemcached_link;

#endif
