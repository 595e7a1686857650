#include "study/trial.h"

#include "choice/describe.h"
#include "cli/figures.h"
#include "poolfile/proposal.h"
#include "study/loads.h"

#include <math.h>
#include <stdlib.h>

/* Enough keys that a branch predictor cannot learn them, and few enough to stay in the cache. */
enum { TIMED_KEYS = 1 << 14, TIMED_KEY_SIZE = 32, TIMED_STRIDE = 256, TIMED_ROUNDS = 9 };

#define ROUND_TIME (4 * KT_MILLISECOND)
#define NEWCOMER "added-by-compare.invalid:11211"

static int lightest_first(const void *left, const void *right)
{
    const kt_member *a = *(const kt_member *const *)left;
    const kt_member *b = *(const kt_member *const *)right;
    if (a->weight != b->weight)
        return a->weight < b->weight ? -1 : 1;
    return a < b ? -1 : 1;
}

cli_trial_setup cli_trial_setup_of(const ketama_pool *pool, kt_span bytes)
{
    const kt_layout *layout = &pool->layout;
    const kt_member **owners = cli_need(calloc(layout->count, sizeof *owners));
    size_t count = 0;
    for (uint32_t i = 0; i < layout->count; i++) {
        if (layout->members[i].weight > 0)
            owners[count++] = &layout->members[i];
    }
    qsort(owners, count, sizeof *owners, lightest_first);
    uint32_t typical = (uint32_t)(owners[(count - 1) / 2] - layout->members);
    free(owners);
    return (cli_trial_setup){pool, bytes, typical};
}

static bool takes_tag(const kt_algorithm *algorithm)
{
    return (algorithm->options & KT_OPTION(KT_HASH_TAG)) != 0;
}

/* The file's placement directives tune its own algorithm. Only the tag and the prefixes mean the
 * same to another. */
static bool carries_over(const kt_line *line, const kt_algorithm *algorithm)
{
    kt_directive_line directive;
    if (kt_line_kind_of(line->content) != KT_LINE_DIRECTIVE ||
        kt_directive_line_parse(&directive, line, NULL, NULL) != KETAMA_OK ||
        directive.id == KT_DIRECTIVE_COUNT)
        return true;
    return kt_directive_of(directive.id)->scope != KT_SCOPE_PLACEMENT ||
           directive.id == KT_UNHASHED_PREFIX ||
           (directive.id == KT_HASH_TAG && takes_tag(algorithm));
}

/* The file under `algorithm`. Every line keeps its number, since a refusal cites it. */
static kt_buffer file_under(const cli_trial_setup *setup, const kt_algorithm *algorithm)
{
    bool is_own = algorithm == setup->pool->algorithm;
    cli_text text = cli_text_of(setup->bytes);
    kt_buffer file = {0};
    kt_line line = {0};
    for (kt_span rest = kt_buffer_span(&text.utf8); kt_text_next_line(&rest, &line);) {
        if (is_own || carries_over(&line, algorithm))
            kt_buffer_append(&file, line.content.start, line.content.length);
        kt_buffer_append(&file, "\n", 1);
    }
    if (!is_own)
        kt_buffer_printf(&file, "#: algorithm = %s\n", algorithm->name);
    cli_text_clear(&text);
    cli_need(file.failed ? NULL : file.data);
    return file;
}

/* NULL, and `refusal` says why, if the text is no pool. */
static ketama_pool *build(kt_span bytes, ketama_diag *refusal)
{
    ketama_pool *pool = NULL;
    if (kt_pool_build(&pool, bytes, NULL, refusal) == KETAMA_NO_MEMORY)
        cli_need(NULL);
    return pool;
}

static ketama_change change_between(const ketama_pool *before, const ketama_pool *after)
{
    cli_comparison comparison = cli_compare(before, after, kt_span_of(""));
    ketama_change change = comparison.diff.change;
    kt_diff_clear(&comparison.diff);
    return change;
}

/* Clears `edited`. Returns false, having measured nothing, for a change that the algorithm is not
 * meant for. */
static bool try_edit(cli_trial_edit *edit, const ketama_pool *before, cli_text *edited)
{
    ketama_pool *after = build(kt_buffer_span(&edited->utf8), &edit->refusal);
    kt_buffer why = {0};
    bool sound = after == NULL || kt_pool_judge_change(before, after, &why) != KT_CHANGE_UNSOUND;
    edit->possible = after != NULL && sound;
    if (edit->possible)
        edit->change = change_between(before, after);
    kt_buffer_clear(&why);
    ketama_pool_release(after);
    cli_text_clear(edited);
    return sound;
}

static void try_adding(cli_trial *trial, const ketama_pool *pool, kt_span file, uint32_t model)
{
    const kt_server *like = &pool->config.servers[model];
    const char *weight = cli_weight(like->weight);
    cli_text text = cli_text_of(file);
    cli_text_add_server(
        &text, &(cli_server_fields){.address = NEWCOMER, .weight = like->has_weight ? weight : ""});
    try_edit(&trial->add, pool, &text);
}

static bool try_removing(cli_trial *trial, const ketama_pool *pool, kt_span file, uint32_t server)
{
    cli_text text = cli_text_of(file);
    cli_text_remove_server(&text, server);
    trial->removed = server;
    return try_edit(&trial->remove, pool, &text);
}

typedef struct timed_keys {
    char texts[TIMED_KEYS][TIMED_KEY_SIZE];
    size_t lengths[TIMED_KEYS];
} timed_keys;

/* On the thread's own clock, which stops while another process has the CPU. */
static double time_round(const ketama_pool *pool, const timed_keys *keys)
{
    kt_time start = kt_read_clock(CLOCK_THREAD_CPUTIME_ID);
    kt_time spent = 0;
    size_t done = 0;
    volatile uint32_t owner = 0;
    for (size_t stride = TIMED_STRIDE; spent < ROUND_TIME; stride = done) {
        for (size_t end = done + stride; done < end; done++)
            owner = ketama_pool_locate(pool, keys->texts[done % TIMED_KEYS],
                                       keys->lengths[done % TIMED_KEYS]);
        spent = kt_read_clock(CLOCK_THREAD_CPUTIME_ID) - start;
    }
    (void)owner;
    return (double)spent / (double)done;
}

/* The best round, since whatever else the machine does can only add to one. */
static double time_lookup(const ketama_pool *pool)
{
    timed_keys *keys = cli_need(malloc(sizeof *keys));
    uint64_t seed = 0;
    for (size_t i = 0; i < TIMED_KEYS; i++)
        keys->lengths[i] = (size_t)snprintf(keys->texts[i], TIMED_KEY_SIZE, "user:%010u:profile",
                                            (unsigned)kt_random(&seed));
    double best = INFINITY;
    for (int round = 0; round < TIMED_ROUNDS; round++)
        best = fmin(best, time_round(pool, keys));
    free(keys);
    return best;
}

static void measure(cli_trial *trial, const cli_trial_setup *setup, const ketama_pool *pool,
                    kt_span file)
{
    cli_loads loads = cli_loads_of_pool(pool);
    trial->busiest = cli_highest_excess(&loads);
    trial->idlest = cli_lowest_excess(&loads);
    trial->deviation = loads.deviation;
    cli_loads_clear(&loads);

    try_adding(trial, pool, file, setup->typical);
    if (!try_removing(trial, pool, file, setup->typical))
        try_removing(trial, pool, file, ketama_pool_count(pool) - 1);
    trial->adopt = change_between(setup->pool, pool);
    trial->lookup_time = time_lookup(pool);
    trial->memory = kt_pool_state_size(pool);
    trial->can_pin = cli_can_use_pin(pool) && !pool->layout.pinned;
    trial->drops_tag = strcmp(pool->layout.tag, setup->pool->layout.tag) != 0;

    kt_buffer warning = {0};
    if (kt_pool_warn(pool, &warning))
        snprintf(trial->remark, sizeof trial->remark, "%s", kt_buffer_span(&warning).start);
    kt_buffer_clear(&warning);
}

cli_trial cli_try(const cli_trial_setup *setup, const kt_algorithm *algorithm, bool adds_pin)
{
    const bool is_own = algorithm == setup->pool->algorithm;
    cli_trial trial = {.algorithm = algorithm,
                       .name = is_own ? kt_layout_method(&setup->pool->layout) : algorithm->name,
                       .adds_pin = adds_pin,
                       .in_use = is_own && !adds_pin};
    kt_buffer file = file_under(setup, algorithm);
    ketama_diag refusal;
    ketama_pool *pool = build(kt_buffer_span(&file), &refusal);
    if (pool != NULL && adds_pin) {
        kt_buffer_printf(&file, "#: pin = %s\n", cli_pin(pool->layout.listed));
        cli_need(file.failed ? NULL : file.data);
        ketama_pool_release(pool);
        pool = build(kt_buffer_span(&file), &refusal);
    }
    trial.refused = pool == NULL;
    if (trial.refused)
        snprintf(trial.remark, sizeof trial.remark, "%s", refusal.message);
    else
        measure(&trial, setup, pool, kt_buffer_span(&file));
    ketama_pool_release(pool);
    kt_buffer_clear(&file);
    return trial;
}
