/* What detect makes of samples that are made up, with no servers. DETECT_ROUNDS runs more seeds. */
#include "detect/findings.h"
#include "support/files.h"
#include "support/pools.h"

#include <stdlib.h>

enum { KEYS = 150, PLACEMENT_LIMIT = 400, APPLICATIONS = 3, SERVER_LIMIT = 5, LOPSIDED = 85 };

typedef struct trial {
    uint64_t seed;
    const char *servers;
    uint32_t server_count;
    kt_route_table routes;
    cli_key_sample sample;
    cli_findings findings;
} trial;

static size_t rounds(size_t usual)
{
    const char *given = getenv("DETECT_ROUNDS");
    return usual * (given != NULL ? strtoul(given, NULL, 10) : 1);
}

static const char *random_servers(uint64_t *seed, uint32_t count, uint32_t heaviest)
{
    const char *lines = "";
    for (uint32_t i = 0; i < count; i++)
        lines = test_format("%s127.0.%u.%u:%u %u\n", lines, i, test_between(seed, 1, 250),
                            test_between(seed, 11211, 11212), test_between(seed, 1, heaviest));
    return lines;
}

static void begin(trial *run, const char *directives, const char *servers)
{
    ketama_pool *pool = test_pool(test_format("%s%s", directives, servers));
    *run = (trial){.seed = run->seed, .servers = servers, .server_count = ketama_pool_count(pool)};
    require(kt_route_table_of(&run->routes, pool, NULL) == KETAMA_OK, "a bad file");
    run->sample.config = run->routes.pools[0];
}

static const cli_findings *detect(trial *run)
{
    cli_key_sample_close(&run->sample);
    run->findings = cli_findings_of(&run->sample);
    return &run->findings;
}

static void end(trial *run)
{
    cli_findings_clear(&run->findings);
    cli_key_sample_clear(&run->sample);
    kt_route_table_clear(&run->routes);
}

/* NULL if that placement does not take these servers. The caller releases it. */
static ketama_pool *try_pool(const char *directives, const char *servers)
{
    const char *text = test_format("%s%s", directives, servers);
    ketama_pool *pool = NULL;
    ketama_pool_parse(&pool, text, strlen(text), NULL);
    return pool;
}

/* Keys of `start` and a random id, which a client places by all but their first `unhashed` bytes.
 */
static void store(trial *run, const ketama_pool *truth, const char *start, size_t unhashed,
                  size_t count)
{
    const ketama_pool *listed = run->sample.config->pool;
    for (size_t i = 0; i < count; i++) {
        char key[KT_KEY_LIMIT];
        unsigned long long id = kt_random(&run->seed) >> test_between(&run->seed, 0, 24);
        int length = snprintf(key, sizeof key, "%s%llx", start, id);
        const char *owner = test_owner(truth, key + unhashed);
        uint32_t server = 0;
        while (strcmp(ketama_pool_address(listed, server), owner) != 0)
            server++;
        cli_key_sample_add(&run->sample, (kt_span){key, (size_t)length}, server);
    }
}

static void add_with_hashes(const char **list, size_t *count, const char *line, unsigned options)
{
    require(*count + KT_HASH_COUNT < PLACEMENT_LIMIT, "too many placements");
    list[(*count)++] = line;
    for (size_t i = 0; (options & KT_OPTION(KT_HASH)) != 0 && i < KT_HASH_COUNT; i++) {
        if (kt_hashes[i].selectable)
            list[(*count)++] = test_format("%s#: hash = %s\n", line, kt_hashes[i].name);
    }
}

/* The directives of each dialect and algorithm, with each hash and label. */
static size_t list_placements(const char *list[PLACEMENT_LIMIT])
{
    size_t count = 0;
    for (size_t i = 0; i < kt_dialect_count; i++)
        add_with_hashes(list, &count, test_format("#: dialect = %s\n", kt_dialects[i].name),
                        kt_dialects[i].options);
    for (const kt_label_style *style = kt_label_styles;
         style < kt_label_styles + KT_LABEL_STYLE_COUNT; style++)
        add_with_hashes(
            list, &count,
            test_format("#: dialect = %s\n#: label = %s\n", style->dialect, style->name), 0);
    for (size_t i = 1; i < kt_algorithm_count; i++)
        add_with_hashes(list, &count, test_format("#: algorithm = %s\n", kt_algorithms[i]->name),
                        kt_algorithms[i]->options);
    return count;
}

/* Of the keys, in percent. A hash of 15 bits gives one server all of a ring's, or nearly. */
static size_t largest_share(const ketama_pool *pool)
{
    size_t owned[SERVER_LIMIT] = {0};
    size_t most = 0;
    for (uint64_t seed = 0, i = 0; i < 100; i++) {
        uint64_t key = kt_random(&seed);
        size_t *count = &owned[ketama_pool_locate(pool, (const char *)&key, sizeof key)];
        ++*count;
        most = KT_MAX(most, *count);
    }
    return most;
}

static ketama_pool *random_placement(trial *run, const char *servers)
{
    const char *placements[PLACEMENT_LIMIT];
    uint32_t count = (uint32_t)list_placements(placements);
    for (;;) {
        ketama_pool *pool = try_pool(placements[test_between(&run->seed, 0, count - 1)], servers);
        if (pool != NULL && largest_share(pool) < LOPSIDED)
            return pool;
        ketama_pool_release(pool);
    }
}

/* Writes the files that detect plans, as a user would, and looks up every sampled key in them. */
static void assert_plan_finds_every_key(const trial *run)
{
    const cli_plan *plan = &run->findings.plan;
    require(cli_is_conclusive(&run->findings), "keys are left over; the seed is now %llu",
            (unsigned long long)run->seed);
    for (size_t i = 0; i < plan->count; i++) {
        const char *text = "";
        for (size_t line = 0; line < json_array_size(plan->files[i].lines); line++)
            text = test_format("%s%s\n", text,
                               json_string_value(json_array_get(plan->files[i].lines, line)));
        test_write(i > 0 ? plan->files[i].name : "main.conf",
                   test_format("%s%s", text, run->servers));
    }
    kt_route_table routes = {0};
    ketama_diag diag;
    require(kt_route_table_load(&routes, "main.conf", NULL, &diag) == KETAMA_OK, "%s",
            diag.message);
    for (const cli_found_key *key = run->sample.keys; key < run->sample.keys + run->sample.count;
         key++) {
        const ketama_pool *pool = kt_route_key(&routes, key->text).own->pool;
        require(strcmp(test_owner(pool, key->name), ketama_pool_address(pool, key->server)) == 0,
                "%s moves under\n%s", key->name, test_read("main.conf").start);
    }
    kt_route_table_clear(&routes);
}

static void take_fingerprint(void *context, const cli_candidate *candidate,
                             const kt_pool_config *built)
{
    (void)candidate;
    *(uint64_t *)context = ketama_pool_fingerprint(built->pool);
}

static bool is_among_the_fits(const cli_findings *findings, const ketama_pool *truth)
{
    bool found = false;
    for (size_t i = 0; i < findings->match->fit_count; i++) {
        uint64_t fingerprint = 0;
        cli_candidate_visit(&findings->candidates, findings->match->fits[i].candidate, NULL,
                            take_fingerprint, &fingerprint);
        found |= fingerprint == ketama_pool_fingerprint(truth);
    }
    return found;
}

TEST(each_placement_is_detected_as_itself_or_an_equal)
{
    const char *placements[PLACEMENT_LIMIT];
    size_t count = list_placements(placements);
    trial run = {.seed = 1};
    size_t tried = 0;
    for (size_t i = 0; i < rounds(count); i++) {
        uint32_t size = test_between(&run.seed, 2, 4);
        const char *servers = random_servers(&run.seed, size, test_between(&run.seed, 1, 3));
        ketama_pool *truth = try_pool(placements[i % count], servers);
        if (truth == NULL)
            truth = try_pool(placements[i % count], servers = random_servers(&run.seed, size, 1));
        if (truth == NULL)
            continue; /* a hash that the dialect refuses */
        begin(&run, "", servers);
        store(&run, truth, "", 0, KEYS);
        const cli_findings *findings = detect(&run);
        if (findings->groups.list->scatter.holders == 1) {
            require(findings->match == NULL, "a match from one server");
        } else if (largest_share(truth) < LOPSIDED) {
            require(findings->match != NULL && is_among_the_fits(findings, truth),
                    "not found:\n%s%s", placements[i % count], servers);
            assert_plan_finds_every_key(&run);
            tried++;
        }
        ketama_pool_release(truth);
        end(&run);
    }
    ck_assert_uint_gt(tried, kt_dialect_count + KT_HASH_COUNT);
}

/* The second is within the first, the third has no punctuation, and the last has no prefix. */
static const char *const starts[] = {"shop:", "shop:py:", "zine", "k\xc3\xa4se/", ""};

TEST(applications_that_share_servers_each_get_their_placement)
{
    trial run = {.seed = 2};
    for (size_t round = 0; round < rounds(KT_COUNT(starts)); round++) {
        begin(&run, "", random_servers(&run.seed, test_between(&run.seed, 2, SERVER_LIMIT), 1));
        for (size_t i = 0; i < APPLICATIONS; i++) {
            const char *start = starts[(round + i) % KT_COUNT(starts)];
            ketama_pool *truth = random_placement(&run, run.servers);
            store(&run, truth, start, test_between(&run.seed, 0, 1) * strlen(start), KEYS);
            ketama_pool_release(truth);
        }
        ck_assert_uint_le(detect(&run)->groups.count, APPLICATIONS);
        assert_plan_finds_every_key(&run);
        end(&run);
    }
}

static void assert_nothing_is_claimed(const cli_findings *findings)
{
    require(!cli_is_conclusive(findings), "luck is taken for a match");
    for (size_t i = 0; i < findings->groups.count && !cli_file_matches(findings); i++) {
        const cli_key_group *group = &findings->groups.list[i];
        require(group->fit_count == 0 && group->order == NULL, "luck is taken for a fit of %.*s",
                KT_SPAN_ARGS(group->prefix));
    }
}

/* `others` of 100 keys are not on the first server, whose weight is to suit. */
static const struct {
    uint32_t servers, weight, others, keys;
} lotteries[] = {
    {2, 1, 50, 30}, {2, 1, 50, 300}, {2, 1000, 0, 100}, {2, 50, 2, 40}, {5, 1, 80, 60}};

TEST_EACH(keys_that_are_placed_at_random_fit_nothing, KT_COUNT(lotteries))
{
    trial run = {.seed = 3};
    for (size_t round = 0; round < rounds(2); round++) {
        begin(&run, "",
              test_format("127.1.0.1:11211 %u\n%s", lotteries[row].weight,
                          random_servers(&run.seed, lotteries[row].servers - 1, 1)));
        for (uint32_t i = 0; i < lotteries[row].keys; i++) {
            bool is_elsewhere = test_between(&run.seed, 1, 100) <= lotteries[row].others;
            cli_key_sample_add(&run.sample, kt_span_of(test_format("app%u:user:%u", i % 3, i)),
                               is_elsewhere ? test_between(&run.seed, 1, run.server_count - 1) : 0);
        }
        assert_nothing_is_claimed(detect(&run));
        end(&run);
    }
}

/* These 300 keys lie in a few clumps, which some wrong ring is likely to get all right. */
TEST(keys_that_a_weak_hash_keeps_together_prove_no_more_than_one)
{
    trial run = {.seed = 4};
    for (size_t round = 0; round < rounds(3); round++) {
        const ketama_pool *truth =
            test_pool(test_format("#: dialect = twemproxy\n127.0.0.1:1 name=a%zu\n"
                                  "127.0.0.2:1 name=b\n",
                                  round));
        begin(&run, "", "127.0.0.1:1\n127.0.0.2:1\n");
        for (size_t i = 100; i < 400; i++) {
            const char *key = test_format("user:%zu", i);
            cli_key_sample_add(&run.sample, kt_span_of(key),
                               ketama_pool_locate(truth, key, strlen(key)));
        }
        ck_assert(!cli_is_conclusive(detect(&run)));
        end(&run);
    }
}

#define A "127.0.0.1:11211\n"
#define B "127.0.0.2:11211\n"
#define C "127.0.0.3:11211\n"
#define D "127.0.0.4:11211\n"
#define E "127.0.0.5:11211\n"
#define WEIGHTED "127.0.0.1:11211 1\n127.0.0.2:11211 2\n127.0.0.3:11211 5\n"
#define NAMED "127.0.0.1:11211 name=a\n127.0.0.2:11211 name=b\n127.0.0.3:11211 name=c\n"

static const char *directive_of(cli_fit fit, const char *name)
{
    return json_string_value(json_object_get(fit.candidate->directives, name));
}

TEST_EACH(the_order_of_the_servers_is_read_from_the_keys, 2)
{
    trial run = {.seed = 5};
    begin(&run, "", A B C);
    store(&run, test_pool("#: dialect = python-memcached\n" C A B), "app:", row * 4, KEYS);
    const cli_findings *findings = detect(&run);
    const cli_key_group *group = findings->groups.list;
    ck_assert(findings->match == NULL && group->order != NULL);
    ck_assert(group->order[0] == 2 && group->order[1] == 0 && group->order[2] == 1);
    ck_assert_pstr_eq(directive_of(group->reordered, "dialect"), "python-memcached");
    ck_assert_uint_eq(group->reordered.unhashed.length, row * 4);
    end(&run);
}

TEST_EACH(a_client_may_lack_the_weights_or_the_names_of_the_file, 2)
{
    trial run = {.seed = 6};
    begin(&run, "", row == 0 ? WEIGHTED : NAMED);
    store(&run, test_pool("#: dialect = pymemcache\n" A B C), "", 0, KEYS);
    const cli_findings *findings = detect(&run);
    ck_assert(findings->match == NULL && cli_is_conclusive(findings));
    cli_fit fit = *findings->groups.list->fits;
    ck_assert_pstr_eq(directive_of(fit, "dialect"), "pymemcache");
    ck_assert_uint_eq(fit.candidate->ignored, row == 0 ? CLI_WEIGHTS : CLI_NAMES);
    end(&run);
}

static const struct {
    const char *own, *chosen;
} ties[] = {{"", "twemproxy"}, {"#: dialect = libmemcached\n#: hash = fnv1a_64\n", "libmemcached"}};

TEST_EACH(of_equals_the_files_own_comes_first_and_then_the_simplest, KT_COUNT(ties))
{
    trial run = {.seed = 7};
    begin(&run, ties[row].own, A B C);
    store(&run, test_pool("#: dialect = twemproxy\n" A B C), "", 0, KEYS);
    const cli_key_group *match = detect(&run)->match;
    ck_assert_uint_ge(match->fit_count, 2);
    ck_assert_pstr_eq(directive_of(*match->fits, "dialect"), ties[row].chosen);
    end(&run);
}

TEST(a_prefix_that_the_client_does_hash_is_taken_out_of_the_file)
{
    trial run = {.seed = 8};
    begin(&run, "#: dialect = dalli\n#: unhashed-prefix = app:\n#: unhashed-prefix = idle:\n",
          A B C);
    store(&run, test_pool("#: dialect = dalli\n" A B C), "app:", 0, KEYS);
    const cli_findings *findings = detect(&run);
    ck_assert(findings->match == NULL && !cli_file_matches(findings));
    ck_assert_str_eq(test_keep(json_dumps(findings->plan.removed, 0)),
                     "[\"#: unhashed-prefix = app:\"]");
    end(&run);
}

TEST(a_plan_repeats_what_each_file_needs_of_the_users)
{
    trial run = {.seed = 12};
    begin(&run, "#: unhashed-prefix = app:\n#: failover = next\n", A B C D E);
    store(&run, test_pool(A B C D E), "app:", 4, 2 * KEYS);
    store(&run, test_pool("#: dialect = dalli\n" A B C D E), "ruby:", 0, KEYS);
    const cli_plan *plan = &detect(&run)->plan;
    ck_assert_uint_eq(plan->count, 2);
    ck_assert_str_eq(test_keep(json_dumps(plan->files[1].lines, 0)),
                     "[\"#: dialect = dalli\", \"#: failover = next\"]");
    assert_plan_finds_every_key(&run);
    end(&run);
}

TEST(an_address_on_several_lines_is_one_server)
{
    const char *servers = NAMED "127.0.0.1:11211 name=d\n";
    trial run = {.seed = 9};
    begin(&run, "", servers);
    store(&run, test_pool(test_format("#: dialect = twemproxy\n%s", servers)), "app:", 4, KEYS);
    ck_assert_pstr_eq(directive_of(*detect(&run)->match->fits, "dialect"), "twemproxy");
    assert_plan_finds_every_key(&run);
    end(&run);
}

TEST(a_group_with_leftovers_is_no_match_but_keeps_its_placement_in_the_plan)
{
    trial run = {.seed = 11};
    begin(&run, "", A B C);
    store(&run, test_pool("#: dialect = dalli\n" A B C), "", 0, KEYS);
    store(&run, test_pool("#: dialect = dalli\n" A B), "", 0, 15);
    store(&run, test_pool("#: algorithm = modulo\n" A B C), "s:", 2, KEYS);
    const cli_findings *findings = detect(&run);
    ck_assert(!cli_is_conclusive(findings) && cli_group_comes_near(findings->groups.list));
    ck_assert_str_eq(test_keep(json_dumps(findings->plan.files->lines, 0)),
                     "[\"#: dialect = dalli\", \"#: route = s: route-1.conf\"]");
    end(&run);
}

/* A large sample is first tried in part. */
TEST(one_stray_key_in_a_large_sample_is_no_match)
{
    trial run = {.seed = 10};
    const ketama_pool *truth = test_pool("#: dialect = dalli\n" A B C);
    begin(&run, "", A B C);
    store(&run, truth, "", 0, 20001);
    cli_key_sample_add(&run.sample, kt_span_of("stray"),
                       (ketama_pool_locate(truth, "stray", 5) + 1) % 3);
    const cli_findings *findings = detect(&run);
    const cli_key_group *group = findings->groups.list;
    ck_assert(findings->match == NULL && findings->scores->share < 1);
    ck_assert_int_eq(group->verdict, CLI_GROUP_PARTLY);
    ck_assert(group->example_count == 1 && kt_span_is(*group->examples, "stray"));
    end(&run);
}
