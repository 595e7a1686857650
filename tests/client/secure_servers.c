#include "secure_servers.h"

#include "support/command.h"
#include "support/files.h"

#include <stdlib.h>

#define NEW_KEY "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"

void make_authority(const char *name)
{
    test_expect(0, NEW_KEY " -subj /CN=%s -keyout %s.key -out %s.pem", name, name, name);
}

void make_certificate(const char *name, const char *alternative_names)
{
    test_expect(0,
                NEW_KEY " -CA ca.pem -CAkey ca.key -subj /CN=%s -addext basicConstraints=CA:FALSE "
                        "-addext subjectAltName=%s -keyout %s.key -out %s.pem",
                name, alternative_names, name, name);
}

test_server *start_tls_server(bool for_address, const char *options)
{
    test_server *server = test_reserve_server();
    make_authority("ca");
    make_certificate("server", for_address ? test_format("DNS:cache.invalid,IP:%s", server->host)
                                           : "DNS:cache.invalid");
    server->options = test_format("-Z -o ssl_chain_cert=server.pem,ssl_key=server.key%s", options);
    test_restart_server(server);
    return server;
}

test_server *start_sasl_server(void)
{
    const char *folder = test_keep(realpath(".", NULL));
    test_write("memcached.conf",
               test_format("mech_list: plain\nsasldb_path: %s/users.db\n", folder));
    test_expect(0, "echo 'se:cret' | saslpasswd2 -p -c -a memcached -f users.db ada");
    setenv("SASL_CONF_PATH", folder, 1);
    return test_start_server("-S");
}
