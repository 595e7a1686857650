/* The rules of a review. Each is asked about every line of the file. */
#ifndef CLI_POOLFILE_REVIEW_RULES_H
#define CLI_POOLFILE_REVIEW_RULES_H

#include "poolfile/review_subject.h"

typedef struct cli_rule {
    const char *code;
    const char *dialect; /* how the names of the dialects start that it is for; NULL for any pool */
    bool any_line;       /* not only those of servers */
    bool troubles_stock;
    bool is_slip;
    cli_objection *object;
} cli_rule;

/* In review_rules.c. */
extern const cli_rule cli_pool_rules[];
extern const size_t cli_pool_rule_count;

/* In stock_rules.c. */
extern const cli_rule cli_stock_rules[];
extern const size_t cli_stock_rule_count;

/* True if the address means "this machine" to whoever reads it. */
bool cli_is_local(const kt_server *server);

#endif
