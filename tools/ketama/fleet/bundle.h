/* A pool file and the pool files that it names by route and handoff, in memory. It never holds a
 * TLS or SASL file. Nothing here prints. */
#ifndef CLI_FLEET_BUNDLE_H
#define CLI_FLEET_BUNDLE_H

#include "route/route_table.h"

#include <jansson.h>

typedef struct cli_bundle_file {
    char *name; /* from the main file's folder; "" for the main file, which each host names */
    kt_buffer bytes;
} cli_bundle_file;

typedef struct cli_bundle {
    cli_bundle_file *files; /* the main file first, and a file before those that it names */
    size_t count;
    uint64_t fingerprint; /* of the route table */
} cli_bundle;

/* Certificates count too: whoever can write to etcd must not choose whom the clients trust. */
static inline bool cli_names_a_secret(kt_directive_id id)
{
    return id == KT_TLS_CA_FILE || id == KT_TLS_CERT_FILE || id == KT_TLS_KEY_FILE ||
           id == KT_SASL_FILE;
}

/* Reads the file and all that it names, and judges them as a client would, but for the secrets.
 * Refuses a file that lies outside the folder. Clear `bundle` either way. */
ketama_status cli_bundle_read(cli_bundle *bundle, const char *path, ketama_diag *diag);

/* The same, and keeps the route table. Clear that either way too. */
ketama_status cli_bundle_load(cli_bundle *bundle, kt_route_table *routes, const char *path,
                              ketama_diag *diag);

/* For a bundle that came from elsewhere: it must have just the files that its directives name, and
 * those must lie in the folder. It opens no file. */
ketama_status cli_bundle_check_names(const cli_bundle *bundle, ketama_diag *diag);

/* Writes the main file at `path` and the others beside it, over any that are there. It is not
 * atomic, so it is for a folder of the caller's own that no client follows. */
ketama_status cli_bundle_write(const cli_bundle *bundle, const char *path, ketama_diag *diag);

/* NULL if it has no such file. */
const cli_bundle_file *cli_bundle_find(const cli_bundle *bundle, const char *name);

/* Where the file `name` is when the main file is at `path`. The caller frees it. */
char *cli_bundle_path(const char *path, const char *name);

/* Copies both. */
void cli_bundle_add(cli_bundle *bundle, const char *name, kt_span bytes);

/* True if it has a file of that name, with those bytes. */
bool cli_bundle_has(const cli_bundle *bundle, const cli_bundle_file *file);

/* True if they have the same names and bytes. */
bool cli_bundle_equal(const cli_bundle *a, const cli_bundle *b);

/* As it is stored: `head`, which lists the files, on one line, and then their bytes. `flags` are
 * those of json_dumps(). It releases `head`. */
kt_buffer cli_bundle_pack(const cli_bundle *bundle, json_t *head, size_t flags);

/* Adds the files that `list` gives by "name" and "size". False unless `bytes` are just theirs. */
bool cli_bundle_unpack(cli_bundle *bundle, const json_t *list, kt_span bytes);

void cli_bundle_clear(cli_bundle *bundle);

#endif
