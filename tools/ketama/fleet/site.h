/* The files that an agent keeps on its host: the pool file and those that it names. Nothing here
 * talks to etcd. */
#ifndef CLI_FLEET_SITE_H
#define CLI_FLEET_SITE_H

#include "fleet/publication.h"

typedef struct cli_site cli_site;

/* The pool file need not exist. This finishes any install that a crash cut short. KETAMA_EXISTS if
 * another agent has the file. `pool` must outlive the site. On failure *out is NULL. */
ketama_status cli_site_open(cli_site **out, const char *path, const char *pool, ketama_diag *diag);

/* NULL is harmless. */
void cli_site_close(cli_site *site);

/* From the root. */
const char *cli_site_path(const cli_site *site);

/* After an install that succeeded: where the next one saves a file that was edited on this host. */
const char *cli_site_edits_folder(const cli_site *site);

/* True if the host has files that were published after these, as when etcd is restored. */
bool cli_site_is_ahead_of(const cli_site *site, const cli_publication *publication);

/* Judges the files as this host's clients would, and writes those that differ; *wrote says if any
 * did. It refuses a publication that the site is ahead of. */
ketama_status cli_site_install(cli_site *site, const cli_publication *publication, bool *wrote,
                               ketama_diag *diag);

/* After an install: when every client can be relied on to follow it, on the clock of kt_now().
 * KT_NEVER if a file that they may have loaded turned their reloads off. */
kt_time cli_site_loaded_at(const cli_site *site);

/* True if a file is no longer as the last install left it. It costs a stat() for each. */
bool cli_site_was_edited(cli_site *site);

/* Removes the files that the agent wrote and that `installed` does not name. */
void cli_site_tidy(cli_site *site, const cli_bundle *installed);

#endif
