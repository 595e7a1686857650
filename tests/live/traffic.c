#include "traffic.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { READER, WRITER, DELETER, ROLES, WORKER_LIMIT = 3 * ROLES };
enum { STINT = 100, RELEASED_STINTS = 20, READ_BATCH = 50, HOT_KEYS = 200 };

/* A key's state, as the database has it: a version, counted in revisions, and two bits. */
enum { CHANGING = 1, DELETED = 2, REVISION = 4 };

typedef struct worker {
    pid_t process;
    atomic_size_t turns_left;
    atomic_size_t loaded; /* the last deployment that it has seen */
} worker;

struct traffic {
    traffic_counts counts;
    atomic_size_t deployments;
    atomic_bool over;
    const char *folder; /* of each host, but for its number */
    kt_time pause;      /* between turns */
    size_t worker_count;
    worker workers[WORKER_LIMIT];
    _Atomic uint32_t states[TRAFFIC_KEYS];
};

typedef struct session {
    traffic *load;
    ketama_client *client;
    uint64_t seed;
} session;

/* A quarter of all commands go to a few keys, so that they meet. */
static size_t pick(session *work)
{
    uint64_t chance = kt_random(&work->seed);
    return (size_t)(chance >> 2) % (chance % 4 == 0 ? HOT_KEYS : TRAFFIC_KEYS);
}

/* Changes of one key take turns, as under a database's row lock. */
static void change(session *work, size_t number, uint32_t seen, bool deleting)
{
    _Atomic uint32_t *state = &work->load->states[number];
    if ((seen & CHANGING) != 0 || !atomic_compare_exchange_strong(state, &seen, seen | CHANGING))
        return;
    uint32_t version = seen / REVISION + 1;
    char value[TEST_KEY_SIZE];
    snprintf(value, sizeof value, "%u", version);
    test_key key = test_key_at(number);
    ketama_status status =
        deleting ? test_delete(work->client, key.text) : test_set(work->client, key.text, value);
    require(status == KETAMA_OK || (deleting && status == KETAMA_NOT_FOUND), "%s: %s", key.text,
            ketama_strerror(status));
    *state = version * REVISION + (deleting ? DELETED : 0);
    work->load->counts.changes++;
}

/* `item` is NULL for a miss. Version 0 is the key's name, which is no number. */
static void judge(session *work, size_t number, uint32_t before, const ketama_item *item)
{
    traffic_counts *counts = &work->load->counts;
    bool live = before % REVISION == 0 && work->load->states[number] == before;
    counts->reads += live;
    if (item == NULL && live) {
        counts->misses++;
        change(work, number, before, false);
    } else if (item != NULL && item->length == 0) {
        counts->empty++;
    } else if (item != NULL && strtoul(item->value, NULL, 10) < before / REVISION) {
        atomic_fetch_add((before & DELETED) != 0 ? &counts->undead : &counts->stale, 1);
    }
}

static void read_keys(session *work, const size_t *numbers, size_t count)
{
    test_key keys[READ_BATCH];
    const char *names[READ_BATCH];
    size_t lengths[READ_BATCH];
    uint32_t before[READ_BATCH];
    ketama_item items[READ_BATCH];
    ketama_status results[READ_BATCH];
    for (size_t i = 0; i < count; i++) {
        keys[i] = test_key_at(numbers[i]);
        names[i] = keys[i].text;
        lengths[i] = keys[i].length;
        before[i] = work->load->states[numbers[i]];
    }
    ketama_diag diag;
    require(ketama_client_get_many(work->client, names, lengths, count, items, results, &diag) ==
                KETAMA_OK,
            "%s", diag.message);
    for (size_t i = 0; i < count; i++) {
        judge(work, numbers[i], before[i], results[i] == KETAMA_OK ? &items[i] : NULL);
        ketama_item_clear(&items[i]);
    }
}

static void take_turn(session *work, size_t role)
{
    size_t numbers[READ_BATCH];
    for (size_t i = 0; i < READ_BATCH; i++)
        numbers[i] = pick(work);
    if (role == READER)
        read_keys(work, numbers, READ_BATCH);
    for (size_t i = 0; i < (role == WRITER ? 2U : role == DELETER); i++)
        change(work, numbers[i], work->load->states[numbers[i]], role == DELETER);
}

static session open_session(traffic *load, size_t index)
{
    const char *path = test_format("%s-%zu/ketama.conf", load->folder, index / ROLES);
    return (session){load, test_open_file(path, NULL), index};
}

static void work_until_over(traffic *load, size_t index)
{
    session work = open_session(load, index);
    worker *self = &load->workers[index];
    while (!load->over) {
        size_t deployments = load->deployments;
        ketama_diag diag;
        require(self->loaded == deployments ||
                    ketama_client_reload(work.client, NULL, &diag) == KETAMA_OK,
                "%s", diag.message);
        self->loaded = deployments;
        size_t turns = self->turns_left;
        if (turns > 0) {
            take_turn(&work, index % ROLES);
            atomic_compare_exchange_strong(&self->turns_left, &turns, turns - 1);
        }
        kt_sleep(turns > 0 ? load->pause : 50 * KT_MILLISECOND);
    }
}

static void copy_files(size_t host)
{
    test_expect(0,
                "mkdir -p host-%zu && for file in ketama.conf.handoff-* ketama.conf; do "
                "if [ -e $file ]; then cp $file new && mv new host-%zu/$file || exit; fi; done",
                host, host);
}

static traffic *start(const char *folder, size_t hosts, kt_time pause)
{
    traffic *load =
        mmap(NULL, sizeof *load, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    require(load != MAP_FAILED, "no shared memory");
    require(hosts * ROLES <= WORKER_LIMIT, "too many hosts");
    load->folder = folder;
    load->pause = pause;
    load->worker_count = hosts * ROLES;
    scene_fill(test_format("%s-0/ketama.conf", folder), 0, TRAFFIC_KEYS);
    for (size_t i = 0; i < load->worker_count; i++) {
        pid_t process = scene_fork();
        if (process == 0) {
            work_until_over(load, i);
            _exit(EXIT_SUCCESS);
        }
        load->workers[i].process = process;
    }
    return load;
}

traffic *traffic_start(void)
{
    for (size_t host = 0; host < TRAFFIC_HOSTS; host++)
        copy_files(host);
    return start("host", TRAFFIC_HOSTS, KT_MILLISECOND);
}

traffic *traffic_start_behind(const test_server *const *proxies, size_t count)
{
    for (size_t host = 0; host < count; host++) {
        test_expect(0, "mkdir application-%zu", host);
        test_write(test_format("application-%zu/ketama.conf", host),
                   test_format("#: timeout = 20s\n%s\n", proxies[host]->address));
    }
    return start("application", count, 120 * KT_MILLISECOND);
}

static void grant(traffic *load, size_t turns)
{
    for (size_t i = 0; i < load->worker_count; i++)
        load->workers[i].turns_left = turns;
}

/* A worker that has ended early has told Check why. */
static void pause_for(const worker *other)
{
    if (waitpid(other->process, NULL, WNOHANG) != 0)
        _exit(EXIT_FAILURE);
    kt_sleep(10 * KT_MILLISECOND);
}

void traffic_release(traffic *load)
{
    grant(load, (size_t)STINT * RELEASED_STINTS);
}

void traffic_deploy(traffic *load, size_t host)
{
    traffic_release(load);
    copy_files(host);
    load->deployments++;
    for (size_t i = 0; i < load->worker_count; i++) {
        while (load->workers[i].loaded != load->deployments)
            pause_for(&load->workers[i]);
    }
}

void traffic_run(traffic *load)
{
    grant(load, STINT);
    for (size_t i = 0; i < load->worker_count; i++) {
        while (load->workers[i].turns_left > 0)
            pause_for(&load->workers[i]);
    }
}

const traffic_counts *traffic_stop(traffic *load)
{
    load->over = true;
    for (size_t i = 0; i < load->worker_count; i++) {
        if (test_wait(load->workers[i].process) != 0)
            _exit(EXIT_FAILURE);
    }
    session work = open_session(load, 0);
    for (size_t first = 0; first < TRAFFIC_KEYS; first += READ_BATCH) {
        size_t numbers[READ_BATCH];
        for (size_t i = 0; i < READ_BATCH; i++)
            numbers[i] = first + i;
        read_keys(&work, numbers, READ_BATCH);
    }
    return &load->counts;
}

double traffic_hit_rate(const traffic_counts *counts)
{
    return 1 - (double)counts->misses / (double)counts->reads;
}

const char *traffic_figures(const traffic_counts *counts)
{
    return test_format(
        "%.3f%% of %zu reads hit (%zu misses); %zu stale, %zu undead, %zu empty; %zu changes",
        100 * traffic_hit_rate(counts), (size_t)counts->reads, (size_t)counts->misses,
        (size_t)counts->stale, (size_t)counts->undead, (size_t)counts->empty,
        (size_t)counts->changes);
}
