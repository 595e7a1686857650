#include "etcd/etcd.h"

#include "cli/output.h"
#include "etcd/connection.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

static cli_etcd *connection_with(cli_etcd_shared *shared)
{
    cli_etcd *etcd = cli_need(malloc(sizeof *etcd));
    *etcd = (cli_etcd){.shared = shared,
                       .post = cli_post_open(&shared->options),
                       .timeout = shared->options.timeout,
                       .stop = -1,
                       .random = kt_mix((uint64_t)kt_wall_time()) + (uint64_t)getpid()};
    /* Hosts that list the members in one order must not all go to the first. */
    etcd->endpoint = kt_random(&etcd->random) % shared->options.endpoint_count;
    atomic_fetch_add(&shared->references, 1);
    return etcd;
}

static void free_shared(cli_etcd_shared *shared)
{
    cli_etcd_options_clear(&shared->options);
    free(shared);
}

cli_etcd *cli_etcd_open(const cli_call *call)
{
    cli_etcd_shared *shared = cli_need(calloc(1, sizeof *shared));
    if (cli_post_prepare() && cli_etcd_options_read(&shared->options, call))
        return connection_with(shared);
    free_shared(shared);
    return NULL;
}

cli_etcd *cli_etcd_copy(const cli_etcd *etcd)
{
    cli_etcd *copy = connection_with(etcd->shared);
    copy->endpoint = etcd->endpoint;
    copy->token = etcd->token != NULL ? cli_need(strdup(etcd->token)) : NULL;
    copy->timeout = etcd->timeout;
    copy->stop = etcd->stop;
    copy->has_answered = etcd->has_answered;
    return copy;
}

void cli_etcd_close(cli_etcd *etcd)
{
    if (etcd == NULL)
        return;
    cli_post_close(etcd->post);
    if (atomic_fetch_sub(&etcd->shared->references, 1) == 1)
        free_shared(etcd->shared);
    free(etcd->token);
    free(etcd);
}

const char *cli_etcd_pool(const cli_etcd *etcd)
{
    return etcd->shared->options.pool;
}

void cli_etcd_set_timeout(cli_etcd *etcd, kt_time timeout)
{
    etcd->timeout = timeout;
}

void cli_etcd_stop_on(cli_etcd *etcd, int descriptor)
{
    etcd->stop = descriptor;
}

bool cli_etcd_is_stopped(const cli_etcd *etcd)
{
    return !cli_etcd_pause(etcd, 0);
}

bool cli_etcd_pause(const cli_etcd *etcd, kt_time deadline)
{
    struct pollfd stop = {.fd = etcd->stop, .events = POLLIN};
    int ready = 0;
    do {
        kt_time left = deadline - kt_now();
        struct timespec patience = kt_timespec_of(KT_MAX(left, 0));
        ready = ppoll(&stop, 1, &patience, NULL);
    } while (ready < 0 && errno == EINTR);
    return ready <= 0;
}

kt_time cli_etcd_jitter(cli_etcd *etcd, kt_time duration)
{
    return duration - (kt_time)(kt_random(&etcd->random) % (uint64_t)(duration / 2 + 1));
}
