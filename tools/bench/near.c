/* The near cache on ten real servers: what it spares the busiest, and what a hit costs. */
#include "process.h"
#include "workload.h"

#include <ketama/client.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { SERVERS = 10, KEYS = 100000, READS = 200000, HOT_KEYS = 1000, VALUE_SIZE = 100 };

#define ZIPF_EXPONENT 1.1
#define LEAST_DURATION (5 * KT_SECOND)
#define NEAR "#: near-cache = 64MiB\n#: near-cache-ttl = 1s\n"

static bench_server servers[SERVERS];
static bench_keys keys;

static ketama_client *open_client(const char *directives)
{
    const char *text = bench_format("#: timeout = 10s\n%s", directives);
    for (size_t i = 0; i < SERVERS; i++) /* named, so that keys go to the same ones in every run */
        text = bench_format("%s%s 1 name=s%zu\n", text, servers[i].address, i);
    ketama_client *client = NULL;
    ketama_diag diag;
    bench_require(ketama_client_open_text(&client, text, strlen(text), NULL, &diag) == KETAMA_OK,
                  "%s", diag.message);
    return client;
}

static void store_keys(ketama_client *client)
{
    static const char value[VALUE_SIZE];
    ketama_write *writes = bench_allocate(KEYS, sizeof *writes);
    for (size_t i = 0; i < KEYS; i++)
        writes[i] = (ketama_write){.key = keys.texts[i],
                                   .key_length = keys.lengths[i],
                                   .value = value,
                                   .value_length = VALUE_SIZE};
    ketama_diag diag;
    bench_require(ketama_client_set_many(client, writes, KEYS,
                                         bench_allocate(KEYS, sizeof(ketama_status)),
                                         &diag) == KETAMA_OK,
                  "%s", diag.message);
}

static void get(ketama_client *client, size_t key)
{
    ketama_item item;
    ketama_diag diag;
    bench_require(ketama_client_get(client, keys.texts[key], keys.lengths[key], &item, &diag) ==
                      KETAMA_OK,
                  "%s", diag.message);
    bench_require(item.length == VALUE_SIZE, "a value has %zu bytes", item.length);
    ketama_item_clear(&item);
}

/* By the server's own counter. */
static uint64_t reads_of(const bench_server *server)
{
    static const char ask[] = "stats\r\nquit\r\n";
    static const char label[] = "STAT cmd_get ";
    char stats[16384] = {0};
    int connection = bench_connect(server);
    bool answered = send(connection, ask, strlen(ask), 0) > 0 &&
                    recv(connection, stats, sizeof stats - 1, MSG_WAITALL) > 0;
    close(connection);
    const char *line = strstr(stats, label);
    bench_require(answered && line != NULL, "%s gave no stats", server->address);
    return strtoull(line + strlen(label), NULL, 10);
}

/* READS seeded key numbers. */
static const size_t *draw_zipf(void)
{
    double *sums = bench_allocate(KEYS, sizeof *sums);
    double total = 0;
    for (size_t i = 0; i < KEYS; i++)
        sums[i] = total += pow((double)(i + 1), -ZIPF_EXPONENT);
    size_t *drawn = bench_allocate(READS, sizeof *drawn);
    uint64_t seed = 1;
    for (size_t i = 0; i < READS; i++) {
        double point = ldexp((double)kt_random(&seed), -64) * total;
        for (size_t last = KEYS - 1; drawn[i] < last;) {
            size_t middle = (drawn[i] + last) / 2;
            if (sums[middle] < point)
                drawn[i] = middle + 1;
            else
                last = middle;
        }
    }
    return drawn;
}

/* Spreads the reads over `duration`, unless they need longer. */
static uint64_t busiest_servers_reads(ketama_client *client, const size_t *drawn, kt_time duration)
{
    enum { BURST = 100 };
    uint64_t before[SERVERS];
    for (size_t i = 0; i < SERVERS; i++)
        before[i] = reads_of(&servers[i]);
    kt_time start = kt_now();
    for (size_t i = 0; i < READS; i++) {
        kt_time early = start + duration * (kt_time)i / READS - kt_now();
        if (i % BURST == 0 && early > 0)
            kt_sleep(early);
        get(client, drawn[i]);
    }
    uint64_t most = 0;
    for (size_t i = 0; i < SERVERS; i++) {
        uint64_t reads = reads_of(&servers[i]) - before[i];
        most = KT_MAX(most, reads);
    }
    return most;
}

/* The faster the reads come, the more of them fall within one TTL. So both sides keep one pace,
 * over several TTLs. The cache starts empty. */
static void compare_busiest(ketama_client *near, ketama_client *far)
{
    const char *work = "Zipf 1.1, busiest server's reads left";
    if (!bench_wanted(work))
        return;
    const size_t *drawn = draw_zipf();
    kt_time start = kt_now();
    double without = (double)busiest_servers_reads(far, drawn, LEAST_DURATION);
    kt_time duration = kt_now() - start;
    double with = (double)busiest_servers_reads(near, drawn, duration);
    bench_amount(work, 100 * with / without, "%", 25);
    bench_amount(bench_format("%s, pace", work), READS * (double)KT_SECOND / (double)duration, "/s",
                 0);
}

static void get_hot_keys(void *client)
{
    for (size_t i = 0; i < HOT_KEYS; i++)
        get(client, i);
}

int main(void)
{
    for (size_t i = 0; i < SERVERS; i++)
        servers[i] = bench_start_server("");
    keys = bench_make_keys(KEYS, 15, 40);
    ketama_client *near = open_client(NEAR);
    ketama_client *far = open_client("");
    store_keys(far);

    bench_table("A near cache with a TTL of 1s, against none; 100,000 keys on 10 servers");
    compare_busiest(near, far);
    bench_compare(&(bench_row){.work = "near hit, against a get",
                               .ours = {get_hot_keys, get_hot_keys, NULL, near},
                               .peer = {get_hot_keys, get_hot_keys, NULL, far},
                               .operations = HOT_KEYS,
                               .target = 100,
                               .rounds = 41});
    ketama_client_close(near);
    ketama_client_close(far);
    return bench_exit_status();
}
