#include "visitors.h"

#include "live/scene.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STINT = 30, RELEASED_STINTS = 30, PAGE_LIMIT = 100, HOT_NAMES = 20 };

#define PAUSE (15 * KT_MILLISECOND)

typedef struct habits {
    uint32_t names; /* a multiple of PAGE_LIMIT */
    uint32_t names_in_read;
    uint32_t names_in_write;
} habits;

static const habits habits_at[STORES] = {
    [DJANGO_CACHE] = {3000, 20, 8},  [PHP_CACHE] = {3000, 20, 8}, [PHP_SESSIONS] = {400, 1, 1},
    [PYLIBMC_CACHE] = {1000, 20, 8}, [C_CACHE] = {1000, 20, 8},
};

/* What a visitor shares with the test. */
typedef struct post {
    pid_t process; /* 0 if the store has no visitor */
    atomic_size_t turns_left;
    atomic_bool must_read_all;
    tally counts;
} post;

struct visitors {
    atomic_bool over;
    post posts[STORES];
};

typedef struct visitor {
    const store_kind *kind;
    const habits *habits;
    const test_server *sites[HOSTS];
    tally *counts;
    json_int_t *stamps; /* for each name, the last that was written; 0 if it is deleted */
    json_int_t last_stamp;
    uint64_t seed;
} visitor;

static const char *name_of(size_t number)
{
    return test_format("n%zu", number);
}

static const test_server *any_site(visitor *self)
{
    return self->sites[kt_random(&self->seed) % HOSTS];
}

static const char *any_folder(visitor *self)
{
    return self->kind->folders[kt_random(&self->seed) % self->kind->folder_count];
}

/* The first name of a request. A quarter of all requests go to a few, which are thus used on both
 * hosts at every step. */
static size_t any_name(visitor *self)
{
    bool hot = kt_random(&self->seed) % 4 == 0;
    return test_between(&self->seed, 0,
                        hot ? HOT_NAMES : self->habits->names - self->habits->names_in_read);
}

/* No two writes have one stamp, so another name's value cannot pass for the right one. */
static void write_names(visitor *self, const test_server *site, size_t first, size_t count)
{
    const char *page = test_format("%s/write?", any_folder(self));
    for (size_t i = first; i < first + count; i++) {
        self->stamps[i] = ++self->last_stamp;
        page = test_format("%s%s=%" JSON_INTEGER_FORMAT "&", page, name_of(i), self->stamps[i]);
    }
    site_get(site, page);
}

static void delete_name(visitor *self, size_t number)
{
    site_get(any_site(self), test_format("%s/delete?%s", any_folder(self), name_of(number)));
    self->stamps[number] = 0;
}

static void judge(visitor *self, size_t number, const json_t *found)
{
    json_int_t written = self->stamps[number];
    self->counts->reads += written != 0;
    self->counts->misses += written != 0 && found == NULL;
    self->counts->stale += found != NULL && json_integer_value(found) != written;
    if (written != 0 && found == NULL)
        write_names(self, any_site(self), number, 1);
}

static void read_names(visitor *self, size_t first, size_t count)
{
    const char *page = test_format("%s/read?", any_folder(self));
    for (size_t i = first; i < first + count; i++)
        page = test_format("%s%s&", page, name_of(i));
    const json_t *found = site_get(any_site(self), page);
    for (size_t i = first; i < first + count; i++)
        judge(self, i, json_object_get(found, name_of(i)));
}

/* Of ten turns, seven read, two write and one deletes. The page after a change shows what changed,
 * and may well come from the other host. */
static void take_turn(visitor *self)
{
    uint32_t chance = test_between(&self->seed, 1, 10);
    size_t first = any_name(self);
    size_t count = self->habits->names_in_read;
    if (chance == 1) {
        count = 1;
        delete_name(self, first);
    } else if (chance <= 3) {
        count = self->habits->names_in_write;
        write_names(self, any_site(self), first, count);
    }
    read_names(self, first, count);
}

static void visit_until_over(visitor *self, post *orders, const atomic_bool *over)
{
    while (!*over) {
        if (orders->must_read_all) {
            for (size_t first = 0; first < self->habits->names; first += PAGE_LIMIT)
                read_names(self, first, PAGE_LIMIT);
            orders->must_read_all = false;
        }
        size_t turns = orders->turns_left;
        if (turns > 0) {
            take_turn(self);
            atomic_compare_exchange_strong(&orders->turns_left, &turns, turns - 1);
        }
        kt_sleep(PAUSE);
    }
}

visitors *visitors_start(test_server *const writers[STORES], test_server *sites[HOSTS][STORES])
{
    visitors *all =
        mmap(NULL, sizeof *all, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    require(all != MAP_FAILED, "no shared memory");
    for (store which = 0; which < STORES; which++) {
        if (writers[which] == NULL)
            continue;
        visitor self = {.kind = &store_kinds[which],
                        .habits = &habits_at[which],
                        .sites = {sites[0][which], sites[1][which]},
                        .counts = &all->posts[which].counts,
                        .stamps = test_keep(calloc(habits_at[which].names, sizeof *self.stamps)),
                        .seed = which};
        for (size_t first = 0; first < self.habits->names; first += PAGE_LIMIT)
            write_names(&self, writers[which], first, PAGE_LIMIT);
        pid_t process = scene_fork();
        if (process == 0) {
            visit_until_over(&self, &all->posts[which], &all->over);
            _exit(EXIT_SUCCESS);
        }
        all->posts[which].process = process;
    }
    return all;
}

bool visitors_go_to(const visitors *all, store which)
{
    return all->posts[which].process != 0;
}

static void grant(visitors *all, size_t turns)
{
    for (post *each = all->posts; each < all->posts + STORES; each++)
        each->turns_left = turns;
}

/* A visitor that has ended early has told Check why. */
static void await_idle(const visitors *all)
{
    for (const post *each = all->posts; each < all->posts + STORES; each++) {
        while (each->process != 0 && (each->turns_left > 0 || each->must_read_all)) {
            if (waitpid(each->process, NULL, WNOHANG) != 0)
                _exit(EXIT_FAILURE);
            kt_sleep(PAUSE);
        }
    }
}

void visitors_run(visitors *all)
{
    grant(all, STINT);
    await_idle(all);
}

void visitors_release(visitors *all)
{
    grant(all, (size_t)STINT * RELEASED_STINTS);
}

void visitors_read_all(visitors *all)
{
    for (post *each = all->posts; each < all->posts + STORES; each++)
        each->must_read_all = true;
    await_idle(all);
}

tally visitors_take_tally(visitors *all, store which)
{
    tally counts = all->posts[which].counts;
    all->posts[which].counts = (tally){0};
    return counts;
}

void visitors_stop(visitors *all)
{
    all->over = true;
    for (const post *each = all->posts; each < all->posts + STORES; each++) {
        if (each->process != 0 && test_wait(each->process) != 0)
            _exit(EXIT_FAILURE);
    }
}
