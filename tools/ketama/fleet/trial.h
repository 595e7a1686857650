/* Judging a bundle as clients would, before it is where they can see it. */
#ifndef CLI_FLEET_TRIAL_H
#define CLI_FLEET_TRIAL_H

#include "fleet/bundle.h"

/* Writes the bundle into the empty folder `scratch` and loads it from there. The route table and
 * the messages name the files as if the main one were at `path`. Clear `routes` either way. */
ketama_status cli_try_bundle(kt_route_table *routes, const cli_bundle *bundle, const char *scratch,
                             const char *path, ketama_diag *diag);

/* Loads this host's TLS and SASL files for such a table. One that we may not read is skipped,
 * since clients may run as another user. */
ketama_status cli_try_secrets(const kt_route_table *routes, ketama_diag *diag);

#endif
