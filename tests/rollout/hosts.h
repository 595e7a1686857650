/* A pool of three servers in ./ketama.conf, a draft with a fourth in new.conf, and hosts that each
 * have a copy of the pool file in a folder, host-0 and on. */
#ifndef TEST_ROLLOUT_HOSTS_H
#define TEST_ROLLOUT_HOSTS_H

#include "live/scene.h"
#include "support/proxy.h"

enum { HOSTS = 2, KEYS = 600, JOINER = 3 };

#define ANNOUNCE "#: announce = yes\n"

/* Without `announce` a rollout sleeps for the timeout at each step, so that must be short. */
#define QUICK "#: reload-interval = 200ms\n#: timeout = 3s\n"
#define SEEN "#: reload-interval = 200ms\n#: timeout = 20s\n" ANNOUNCE

/* ./deploy copies its files to one host after the other, and keeps a history of every host's step.
 * It passes over a host whose folder has a file `stuck`. With CRASH=N in its environment it kills
 * the rollout at its Nth run, when only the first host has the files. */
#define ROLL_OUT "ketama rollout --yes --deploy ./deploy"

typedef struct world {
    test_fleet fleet;
    test_server *proxies[HOSTS];
} world;

/* Starts the servers, writes those files and old.conf, and stores the keys. */
world hosts_set_up(const char *directives);

/* Writes new.conf with the servers from `first` up to `end`. */
void hosts_draft(const world *stage, const char *directives, size_t first, size_t end);

/* Gives each host a proxy, and returns once `ketama clients` shows them. */
void hosts_start_proxies(world *stage);

/* Starts a proxy on host-INDEX/ketama.conf, under the name of that folder. */
test_server *hosts_start_proxy(size_t index);

/* "0" for the old pool, "1" and "2" for the steps to the new, "3" for the new pool, and "b1" and
 * "b2" for the steps of the handoff back. */
const char *hosts_step_of(const char *path);

/* Each line of the history, with commas between. It fails if two hosts were ever two steps apart.
 */
const char *hosts_history(void);

/* Every host has the pool of the file `path`, which keeps each of the keys, and nothing of the
 * rollout is left here but its record. */
void hosts_require_end(const char *path);

/* Rolls new.conf out until the deploy command has run that many times, and stops there. */
void hosts_stop_after(int runs);

/* Waits until a client of the host, or its agent if `flags` name etcd, has ./ketama.conf. */
void hosts_await_file(size_t host, const char *flags);

/* Count the keys that hit under the pool file, and store them, as a client that leaves no note. */
size_t hosts_hits(void);
void hosts_fill(void);

/* Waits until a shell command succeeds. */
void hosts_await(const char *command);

/* Runs different scenarios as scene_side_by_side() does rows. */
typedef void scenario(void);
void hosts_side_by_side(scenario *const *scenarios, size_t count);
#define SIDE_BY_SIDE(...)                                \
    hosts_side_by_side((scenario *const[]){__VA_ARGS__}, \
                       sizeof(scenario *const[]){__VA_ARGS__} / sizeof(scenario *))

#endif
