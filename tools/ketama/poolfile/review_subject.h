/* What a rule of a review is asked about: one line of a pool file. */
#ifndef CLI_POOLFILE_REVIEW_SUBJECT_H
#define CLI_POOLFILE_REVIEW_SUBJECT_H

#include "config/text.h"
#include "route/route_table.h"

typedef struct cli_subject {
    const ketama_pool *pool;
    const kt_route_table *routes; /* NULL if the pool is reviewed alone */
    const kt_pool_config *config; /* the pool's, in the route table */
    const kt_text *text;
    const bool *owns_keys;     /* by server */
    const kt_server *remote;   /* any that is not on this machine, or NULL */
    const kt_server *weighted; /* any whose weight is written, or NULL */
    kt_line line;
    const kt_setting *setting; /* the line's, or NULL */
    const kt_server *server;   /* the line's, or NULL */
    uint32_t index;
    bool is_first_server_line; /* even in a file with cells, which keeps no servers */
} cli_subject;

/* Writes a message if it objects to the line. */
typedef void cli_objection(const cli_subject *at, kt_buffer *message);

/* The directive on this line, if it is that one. */
static inline const kt_setting *cli_setting_here(const cli_subject *at, kt_directive_id id)
{
    return at->setting != NULL && at->setting->id == id ? at->setting : NULL;
}

#endif
