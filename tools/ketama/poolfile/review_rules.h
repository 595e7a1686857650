/* The rules of a review. Each is asked about every line of the file. */
#ifndef CLI_POOLFILE_REVIEW_RULES_H
#define CLI_POOLFILE_REVIEW_RULES_H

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
    const kt_server *server; /* the line's, or NULL */
    uint32_t index;
} cli_subject;

typedef struct cli_rule {
    const char *code;
    const char *dialect; /* how the names of the dialects start that it is for; NULL for any pool */
    bool any_line;       /* not only those of servers */
    bool troubles_stock;
    bool is_slip;
    /* Writes a message if it has an objection. */
    void (*object)(const cli_subject *subject, kt_buffer *message);
} cli_rule;

extern const cli_rule cli_rules[];
extern const size_t cli_rule_count;

/* True if the address means "this machine" to whoever reads it. */
bool cli_is_local(const kt_server *server);

#endif
