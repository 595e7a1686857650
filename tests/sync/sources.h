/* What a sync asks: a real dnsmasq, and a mock of an ElastiCache endpoint. */
#ifndef TEST_SYNC_SOURCES_H
#define TEST_SYNC_SOURCES_H

#include "support/server.h"

/* With this line, dnsmasq says that a record it lacks does not exist. Without, it refuses. */
#define TEST_ZONE "local=/invalid/\n"

/* `lines` are of dnsmasq.conf. It has no upstream. */
test_server *test_start_dns(const char *lines);
void test_restart_dns(test_server *dns, const char *lines);

/* It answers `config get cluster` with the file "reply", and hangs up unless that has its END. */
test_server *test_start_endpoint(void);

/* Writes "reply". */
void test_set_cluster(unsigned version, const char *nodes);

/* The text of ketama.conf. */
const char *test_pool_file(void);

#endif
