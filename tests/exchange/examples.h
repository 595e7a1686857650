/* Inputs of `ketama import`, each with what should come of it. */
#ifndef TEST_EXCHANGE_EXAMPLES_H
#define TEST_EXCHANGE_EXAMPLES_H

#include "support/clients.h"

typedef struct example {
    const char *options;
    const char *input;
    const char *expected;
} example;

/* `expected` is the pool file, however an editor saved the input. */
void assert_imports(const example *row);

/* `expected` is part of the error, or of a remark on an import that works. */
void assert_refuses(const example *row);
void assert_remarks(const example *row);

/* `text` with the next server's address in the place of each @, round and round. */
const char *with_addresses(const char *text, const test_fleet *fleet);

/* A client on the pool that `ketama import ARGUMENTS` makes. */
ketama_client *open_imported(const char *arguments);

#endif
