/* A near cache, and the other processes whose writes it hides. */
#ifndef TEST_NEAR_SCENE_H
#define TEST_NEAR_SCENE_H

#include "support/clients.h"

/* Nothing expires during a test. */
#define NEAR "#: near-cache = 1MiB\n#: near-cache-ttl = 1h\n"
#define PATIENT "#: timeout = 20s\n"

/* Stores a value from a forked child, which is another process. */
void set_elsewhere(ketama_client *client, const char *key, const char *value);

/* The same straight on a server. */
void set_on(const test_server *server, const char *key, const char *value);

/* Gets the key until it has that value, and returns when the last get began that had another. */
kt_time await_value(ketama_client *client, const char *key, const char *value);

#endif
