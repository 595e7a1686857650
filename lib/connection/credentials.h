/* From a file's settings to a way of connecting, with the secrets that it names. */
#ifndef KT_CONNECTION_CREDENTIALS_H
#define KT_CONNECTION_CREDENTIALS_H

#include "pool/sources.h"
#include "route/settings.h"

/* It must not move. */
typedef struct kt_credentials {
    kt_connect_options connect_options;
    kt_connect_options meta_options; /* beside libmemcached, for what that cannot do */
    kt_buffer sasl;                  /* the user and the password, each terminated */
} kt_credentials;

/* The files go through `sources`, so that a new certificate or password is a reload. Clear
 * `credentials` either way. */
ketama_status kt_credentials_load(kt_credentials *credentials, const kt_settings *settings,
                                  kt_sources *sources, ketama_diag *diag);
void kt_credentials_clear(kt_credentials *credentials);

#endif
