/* What a client has counted since it was opened. */
#ifndef KETAMA_STATS_H
#define KETAMA_STATS_H

#include <ketama/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A round trip counts in the first bucket whose bound it is within. Each bound is twice the one
 * before, and the last bucket has none. */
#define KETAMA_LATENCY_FIRST_BOUND_NS 32000
#define KETAMA_LATENCY_BUCKETS 17

/* A server's counters last as long as it stays in the pool. */
typedef struct ketama_server_stats {
    char address[KETAMA_ADDRESS_SIZE];
    bool down;       /* its calls fail at once, but for a retry now and then */
    bool distrusted; /* hints overflowed, so the keys that it may have missed are misses */
    uint64_t calls;  /* commands for it; each key of a multi-key call is one */
    uint64_t hits;
    uint64_t misses;
    uint64_t errors; /* timeouts included */
    uint64_t timeouts;
    uint64_t reconnects;  /* connections made in place of one that broke */
    uint64_t connections; /* open now */
    uint64_t hints;       /* keys that it missed a write of, and is owed a delete for */
    uint64_t hint_overflows;
    uint64_t latency[KETAMA_LATENCY_BUCKETS];
    uint64_t latency_sum_ns;
    uint64_t hint_dir_errors; /* failures of the hint-dir; hints then stay in this process */
    uint64_t reserved[7];
} ketama_server_stats;

typedef struct ketama_hot_key {
    char key[256]; /* terminated, and without the namespace */
    double share;  /* of recent reads: an estimate that errs low */
    uint64_t reserved[4];
} ketama_hot_key;

/* Only the library allocates it, so it may grow at its end. */
typedef struct ketama_stats {
    /* Of all the files in use; that of the pool, if it only has owners. After a reload it changes
     * once the last request that began before is done. */
    uint64_t fingerprint;
    uint64_t reloads;
    uint64_t failed_reloads;
    uint64_t fallback_hits;       /* reads that a handoff's other pool answered */
    uint64_t keys_moved;          /* by those reads, to their new owner */
    ketama_server_stats *servers; /* in file order, each address once */
    size_t server_count;
    ketama_hot_key *hot_keys; /* hottest first; see the hot-keys directive */
    size_t hot_key_count;

    uint64_t loads;           /* calls of a loader */
    uint64_t failed_loads;    /* those of them that gave an error */
    uint64_t shared_loads;    /* callers that got the result of another's load in this process */
    uint64_t refreshes;       /* loads ahead of an item's expiry */
    uint64_t cancelled_fills; /* loaded values that were not stored, since a write came between */
    uint64_t leases;          /* that this client won */
    uint64_t lease_waits;     /* reads that waited for another's lease */
    uint64_t lease_timeouts;  /* those of them that lease-wait ended */
    uint64_t shared_gets;     /* answered by another get's request */
    uint64_t repair_hits;     /* reads that one replica missed and another answered */
    uint64_t repairs;         /* keys copied to a replica that lacked them */
    uint64_t dropped_repairs; /* not tried, since too many were waiting */
    uint64_t near_hits;
    uint64_t near_misses;
    uint64_t near_evictions; /* values that the near cache dropped to make room */
    uint64_t near_bytes;     /* that it holds now */
} ketama_stats;

/* Takes a copy, for the caller to free with ketama_stats_free(). Talks to no server. Returns
 * KETAMA_OK, or KETAMA_NO_MEMORY with *out NULL. */
KETAMA_API ketama_status ketama_client_stats(ketama_client *client, ketama_stats **out,
                                             ketama_diag *diag);

/* NULL is harmless. */
KETAMA_API void ketama_stats_free(ketama_stats *stats);

/* The same in Prometheus' text format, for the caller to free(). Returns KETAMA_OK, or
 * KETAMA_NO_MEMORY with *text NULL. */
KETAMA_API ketama_status ketama_client_metrics(ketama_client *client, char **text,
                                               ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
