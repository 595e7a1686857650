/* The paths that handles have named as their server, each with the one client that serves it. They
 * last as long as the process, so a short-lived handle finds its connections open. */
#ifndef KT_STAND_IN_POOL_FILE_H
#define KT_STAND_IN_POOL_FILE_H

#include "base/common.h"

#include <ketama/client.h>

typedef struct kt_pool_file kt_pool_file;

/* The server that a handle is given in place of its own, to be served by $KETAMA_ALL. Nothing can
 * listen there. */
#define KT_ALL_SERVER "/dev/null/KETAMA_ALL"

bool kt_serves_all(void);

/* The pool file that a server's name stands for. NULL for a host or a socket, or without memory. */
kt_pool_file *kt_pool_file_named(const char *server);

const char *kt_pool_file_path(const kt_pool_file *file);

/* Opens the file at its first use. NULL while it is missing or bad, which is logged once. */
ketama_client *kt_pool_file_client(kt_pool_file *file, ketama_diag *diag);

/* Logs, once for the file, that the tool cannot place the keys behind this prefix. */
void kt_pool_file_warn_of_prefix(kt_pool_file *file, kt_span prefix);

#endif
