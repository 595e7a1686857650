/* A client's statistics, counted since it was opened. */
#ifndef KETAMA_STATS_H
#define KETAMA_STATS_H

#include <ketama/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The latency histogram. Each round trip is counted in the first bucket whose upper bound it does
 * not exceed. Each bound is twice the one before, and the last bucket has no bound. */
#define KETAMA_LATENCY_FIRST_BOUND_NS 32000
#define KETAMA_LATENCY_BUCKETS 17

/* The statistics of one server. They survive reloads for as long as the server stays in the
 * pool. */
typedef struct ketama_server_stats {
    char address[KETAMA_ADDRESS_SIZE];
    bool down;       /* calls to it fail at once, except for an occasional retry */
    bool distrusted; /* hints overflowed, so keys that may be stale on it read as misses */
    uint64_t calls;  /* commands; each key of a multi-key call counts as one */
    uint64_t hits;
    uint64_t misses;
    uint64_t errors; /* includes timeouts */
    uint64_t timeouts;
    uint64_t reconnects;  /* connections opened to replace a broken one */
    uint64_t connections; /* open now */
    uint64_t hints;       /* pending hints: keys that missed a write, and are yet to be deleted */
    uint64_t hint_overflows;                  /* times that its hints outgrew hint-memory */
    uint64_t latency[KETAMA_LATENCY_BUCKETS]; /* round trips in each bucket */
    uint64_t latency_sum_ns;                  /* the total time of those round trips */
    uint64_t hint_dir_errors; /* failures to use hint-dir; hints then stay in this process */
    uint64_t reserved[7];
} ketama_server_stats;

typedef struct ketama_hot_key {
    char key[256]; /* ends with a NUL, and does not include the namespace */
    double share;  /* its fraction of recent reads; the estimate tends to be low */
    uint64_t reserved[4];
} ketama_hot_key;

/* Only the library allocates this struct. Later releases may add fields at its end. */
typedef struct ketama_stats {
    /* The fingerprint of all the pool files in use. For a single file that only sends each key to
     * its owner, it equals ketama_pool_fingerprint(). After a reload, it changes when the last
     * request that began before the reload has finished. */
    uint64_t fingerprint;
    uint64_t reloads;
    uint64_t failed_reloads;
    uint64_t fallback_hits;       /* reads in a handoff that the other pool answered */
    uint64_t keys_moved;          /* keys that those reads moved to their new owner */
    ketama_server_stats *servers; /* in file order, each address once */
    size_t server_count;
    ketama_hot_key *hot_keys; /* hottest first; see the hot-keys directive */
    size_t hot_key_count;

    uint64_t loads;           /* calls of a loader */
    uint64_t failed_loads;    /* loads that returned an error */
    uint64_t shared_loads;    /* callers that shared another caller's load in this process */
    uint64_t refreshes;       /* loads made before the item expired; see refresh-ahead */
    uint64_t cancelled_fills; /* loaded values not stored, because the key was written meanwhile */
    uint64_t leases;          /* leases that this client won */
    uint64_t lease_waits;     /* reads that waited for another caller's lease */
    uint64_t lease_timeouts;  /* waits that reached lease-wait */
    uint64_t shared_gets;     /* gets that shared another get's request */
    uint64_t repair_hits;     /* reads that one replica missed and another answered */
    uint64_t repairs;         /* keys copied to a replica that lacked them */
    uint64_t dropped_repairs; /* repairs skipped because too many were waiting */
    uint64_t near_hits;       /* gets that the near cache answered */
    uint64_t near_misses;     /* gets that the near cache passed on to a server */
    uint64_t near_evictions;  /* values that the near cache dropped to make room */
    uint64_t near_bytes;      /* bytes that the near cache uses now */
} ketama_stats;

/* Copies the client's statistics, without contacting any server. Free *out with
 * ketama_stats_free(). Returns KETAMA_OK, or KETAMA_NO_MEMORY with *out set to NULL. */
KETAMA_API ketama_status ketama_client_stats(ketama_client *client, ketama_stats **out,
                                             ketama_diag *diag);

/* Does nothing if `stats` is NULL. */
KETAMA_API void ketama_stats_free(ketama_stats *stats);

/* Gives the same statistics as a string in Prometheus' text format. Free *text with free(). Returns
 * KETAMA_OK, or KETAMA_NO_MEMORY with *text set to NULL. */
KETAMA_API ketama_status ketama_client_metrics(ketama_client *client, char **text,
                                               ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
