/* Real memcached servers with TLS or SASL. */
#ifndef TEST_CLIENT_SECURE_SERVERS_H
#define TEST_CLIENT_SECURE_SERVERS_H

#include "support/server.h"

/* Each writes NAME.pem and NAME.key. The authority "ca" signs the certificates. */
void make_authority(const char *name);
void make_certificate(const char *name, const char *alternative_names);

/* Its certificate is for cache.invalid, and with `for_address` for its address too. */
test_server *start_tls_server(bool for_address, const char *options);

/* It lets in the user "ada" with the password "se:cret". */
test_server *start_sasl_server(void);

#endif
