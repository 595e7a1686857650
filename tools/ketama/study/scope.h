/* These commands study which of one file's own servers owns a key. */
#ifndef CLI_STUDY_SCOPE_H
#define CLI_STUDY_SCOPE_H

#include "route/settings.h"

#define CLI_SCOPE_HELP \
    "Routes, replicas and handoffs are ignored. To study a route's pool, give its file with -c."

/* Warns of each directive that sends keys to other servers than those. */
void cli_warn_of_other_servers(const ketama_pool *pool);

/* The same for a study of all possible keys, which a namespace can also make untrue. Returns false,
 * having said why, if the client's directives are invalid. */
bool cli_study_all_keys(const ketama_pool *pool);

#endif
