/* Clients on named hosts, and what `ketama clients` says of them. */
#ifndef TEST_CENSUS_ROLL_H
#define TEST_CENSUS_ROLL_H

#include "client/note.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"

/* Every call looks for a new file, and a loaded machine fails none. */
#define QUIET "#: reload-interval = 0ms\n#: timeout = 20s\n"
#define ANNOUNCING "#: announce = yes\n" QUIET

/* Replaces a file by the directives and the servers from `first` up to `end`. */
void roll_write(const char *path, const char *directives, const test_fleet *fleet, size_t first,
                size_t end);

/* A client that lasts until the test ends. */
ketama_client *roll_open(const char *host, const char *path);

/* The same, after one write. */
ketama_client *roll_join(const char *host, const char *path);

/* What `ketama clients ARGUMENTS --json` lists, as in "a library current; b proxy*2 behind silent".
 * A shared note has a + after its way in. */
const char *roll_call(const char *arguments);

/* Waits until it lists that. `busy`, unless NULL, reads a key meanwhile. */
void roll_await(const char *arguments, const char *expected, ketama_client *busy);

/* The scope of pool.conf's notes. */
uint64_t roll_scope(void);

/* Stores an item that never expires. */
void roll_plant(const test_server *server, kt_note_key key, const char *value);

/* Fills those rows with copies of one note. */
void roll_fill(const test_server *server, unsigned first_row, unsigned end_row, const char *note);

/* The servers' `cmd_set` in all. */
uint64_t roll_stores(const test_fleet *fleet);

#endif
