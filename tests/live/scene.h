/* Pools that hold the keys of test_key_at(), each with its own name for a value. */
#ifndef TEST_LIVE_SCENE_H
#define TEST_LIVE_SCENE_H

#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

/* A loaded machine must not fail a call. */
#define PATIENT "#: timeout = 20s\n#: transport = meta\n"

/* Writes a pool file of the servers from `first` up to `end`. */
void scene_write(const char *path, const char *directives, const test_fleet *fleet, size_t first,
                 size_t end);

/* For the keys numbered from `first` up to `end`, through a client on that file. */
void scene_fill(const char *path, size_t first, size_t end);
size_t scene_hits(const char *path, size_t first, size_t end);

/* Puts those keys on one server, whoever owns them, with the value "stale". */
void scene_plant(const test_server *server, size_t first, size_t end);

/* Stores a key of 200 spaces, which only the binary protocol can name. */
void scene_plant_unsendable(const test_server *server);

/* The items on all the servers. */
size_t scene_items(const test_fleet *fleet);

/* Runs `ketama ARGUMENTS --json`, which must exit with `status`. */
json_t *scene_report(int status, const char *arguments);
size_t scene_count(const json_t *report, const char *name);

/* Waits until a statistic of the server is at least `least`. */
void scene_await(const test_server *server, const char *statistic, uint64_t least);

/* Runs each row in a process and a folder of its own, all at once, so that their fixed waits for
 * placeholders overlap. */
void scene_side_by_side(size_t rows, void (*run)(size_t row));

/* As fork(), but the child dies with its parent. */
pid_t scene_fork(void);

#endif
