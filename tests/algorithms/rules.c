/* What each algorithm takes, refuses and says. */
#include "fleet.h"

#include "choice/describe.h"

#define USING(algorithm) "#: algorithm = " algorithm "\n"
#define ONE "127.0.0.1\n"
#define TWO "127.0.0.1\n127.0.0.2\n"

enum { KEYS = 2000 };

static void assert_refused(const char *text, unsigned line, const char *reason)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_parse(&pool, text, strlen(text), &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, reason);
    ck_assert_uint_eq(diag.line, line);
}

static const struct {
    const char *text;
    unsigned line;
    const char *reason;
} refusals[] = {
    {USING("hrw") ONE, 1, "choose from: ketama, rendezvous, jump, maglev, multi-probe, modulo"},
    {"#: table-size = 7\n" ONE, 1, "the ketama algorithm has no table-size option"},
    {USING("jump") ONE "127.0.0.2 2\n", 3,
     "bad weight 2: the jump algorithm needs equal weights, but the server on line 2 has weight 1"},
    {USING("multi-probe") ONE "127.0.0.2 1.5\n", 3, "needs equal weights"},
    {USING("modulo") ONE "127.0.0.2 2\n", 3, "needs equal weights"},
    {USING("jump") "127.0.0.1 0\n", 2, "needs a weight above 0"},
    {USING("multi-probe") ONE "127.0.0.2 0\n", 3, "needs a weight above 0"},
    {USING("modulo") ONE "127.0.0.2 0\n", 3, "needs a weight above 0"},
    {USING("maglev") ONE "127.0.0.2 0\n", 3, "needs a weight above 0"},
    {USING("rendezvous") "127.0.0.1 0\n", 0, "every weight is 0"},
    {USING("rendezvous") ONE "127.0.0.2 name=127.0.0.1:11211\n", 3, "duplicate name"},
    {USING("modulo") "#: hash = sha1\n" ONE, 2, "bad hash"},
    {USING("maglev") "#: table-size = 65536\n" ONE, 2, "a prime, such as 65537"},
    {USING("maglev") "#: table-size = 49\n" ONE, 2, "a prime, such as 53"},
    {USING("maglev") "#: table-size = 1\n" ONE, 2, "a prime"},
    {USING("maglev") "#: table-size = 0\n" ONE, 2, "a prime"},
    {USING("maglev") "#: table-size = 16000057\n" ONE, 2, "the limit is 15999989"},
    {USING("maglev") "#: table-size = 4294967295\n" ONE, 2, "table-size"},
    {USING("maglev") "#: table-size = 2\n" TWO "127.0.0.3\n", 5, "none of the table's 2 slots"},
    {USING("maglev") ONE "127.0.0.2 1000000\n", 2, "make the weights more alike"},
};

TEST_EACH(a_bad_file_is_refused_with_its_line_and_reason, KT_COUNT(refusals))
{
    assert_refused(refusals[row].text, refusals[row].line, refusals[row].reason);
}

TEST_EACH(a_directive_that_would_do_nothing_is_refused, kt_algorithm_count - 1)
{
    static const char *const directives[][3] = {
        {"dialect", "libketama", ""},  {"pin", "2/2", ""},        {"points", "160", ""},
        {"label", "libmemcached", ""}, {"hash", "md5", "modulo"}, {"table-size", "7", "maglev"},
    };
    const char *name = kt_algorithms[row + 1]->name;
    for (size_t i = 0; i < KT_COUNT(directives); i++) {
        const char *text =
            test_format(USING("%s") "#: %s = %s\n" TWO, name, directives[i][0], directives[i][1]);
        if (strcmp(name, directives[i][2]) == 0)
            ck_assert_uint_ne(
                ketama_pool_fingerprint(test_pool(text)),
                ketama_pool_fingerprint(test_pool(test_format(USING("%s") TWO, name))));
        else
            assert_refused(
                text, 2, test_format("the %s algorithm has no %s option", name, directives[i][0]));
    }
}

static bool place_alike(const ketama_pool *one, const ketama_pool *other)
{
    bool alike = true;
    for (size_t i = 0; i < KEYS && alike; i++) {
        test_key key = test_key_at(i);
        alike = strcmp(test_owner(one, key.text), test_owner(other, key.text)) == 0;
    }
    ck_assert(alike == (ketama_pool_fingerprint(one) == ketama_pool_fingerprint(other)));
    return alike;
}

TEST_EACH(only_jump_and_modulo_go_by_the_order_of_the_file, kt_algorithm_count)
{
    const kt_algorithm *algorithm = kt_algorithms[row];
    fleet plan = {
        .algorithm = algorithm->name, .servers = 40, .weights = algorithm->weighted ? 3 : 0};
    ketama_pool *forward = fleet_pool(plan);
    plan.reversed = true;
    ck_assert(place_alike(forward, fleet_pool(plan)) ==
              (algorithm != &kt_jump_algorithm && algorithm != &kt_modulo_algorithm));
}

TEST_EACH(a_server_is_its_name_or_else_its_address_with_the_port, kt_algorithm_count - 1)
{
    const char *head = test_format(USING("%s"), kt_algorithms[row + 1]->name);
    ketama_pool *bare = test_pool(test_format("%s127.0.0.1\n[::1]\n/a.sock\n", head));
    ck_assert(place_alike(
        bare, test_pool(test_format("%s127.0.0.1:11211\n[::1]:11211\n/a.sock\n", head))));
    ketama_pool *named = test_pool(test_format(
        "%s127.0.0.7 name=127.0.0.1:11211\n127.0.0.8 name=[::1]:11211\n127.0.0.9 name=/a.sock\n",
        head));
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        require(ketama_pool_locate(bare, key.text, key.length) ==
                    ketama_pool_locate(named, key.text, key.length),
                "key %zu moved", i);
    }
}

/* These two names have one hash in its top half, and so one point. */
TEST(a_shared_point_goes_to_the_first_identity_whatever_the_order)
{
    const char *first = "127.0.0.1 name=n16623\n";
    const char *second = "127.0.0.2 name=n6848\n";
    ck_assert_str_eq(
        test_owner(test_pool(test_format(USING("multi-probe") "%s%s", first, second)), "k"),
        "127.0.0.1:11211");
    ketama_pool *swapped = test_pool(test_format(USING("multi-probe") "%s%s", second, first));
    for (size_t i = 0; i < KEYS; i++)
        require(strcmp(test_owner(swapped, test_key_at(i).text), "127.0.0.1:11211") == 0, "key %zu",
                i);
}

TEST_EACH(a_hash_tag_and_an_empty_key_work_singly_and_in_batches, kt_algorithm_count - 1)
{
    ketama_pool *pool = fleet_pool((fleet){.algorithm = kt_algorithms[row + 1]->name,
                                           .directives = "#: hash-tag = {}\n",
                                           .servers = 90});
    const char *keys[] = {"a{42}b", "{42}", "42", ""};
    const size_t lengths[] = {6, 4, 2, 0};
    uint32_t servers[KT_COUNT(keys)];
    ketama_pool_locate_many(pool, keys, lengths, KT_COUNT(keys), servers);
    for (size_t i = 0; i < KT_COUNT(keys); i++) {
        uint32_t list[2];
        ketama_pool_preference(pool, keys[i], lengths[i], list, 2);
        ck_assert_uint_eq(servers[i], ketama_pool_locate(pool, "42", lengths[i] > 0 ? 2 : 0));
        ck_assert_uint_eq(list[0], servers[i]);
    }
}

static const char *kept_text(kt_buffer *text)
{
    ck_assert(!text->failed);
    return text->data != NULL ? test_keep(text->data) : "";
}

static const char *warning_for(fleet plan)
{
    kt_buffer text = {0};
    bool warned = kt_pool_warn(fleet_pool(plan), &text);
    ck_assert(warned == (text.length > 0));
    return kept_text(&text);
}

TEST(maglev_warns_under_100_slots_and_its_advice_works)
{
    fleet plan = {.algorithm = "maglev", .directives = "#: table-size = 199\n", .servers = 2};
    assert_contains(warning_for(plan), "127.0.0.1:2 has only 99 of the table's 199 slots");
    plan.directives = "#: table-size = 401\n";
    plan.servers = 4;
    ck_assert_str_eq(warning_for(plan), "");
    for (plan.weights = 1, plan.servers = 30; plan.weights <= 10; plan.weights++) {
        plan.directives = "#: table-size = 401\n";
        const char *advice = strchr(warning_for(plan), '`') + 1;
        plan.directives = test_format("%.*s\n", (int)strcspn(advice, "`"), advice);
        ck_assert_str_eq(warning_for(plan), "");
    }
}

static const struct {
    const char *before;
    const char *after;
    kt_change_rating rating;
    const char *reason;
} changes[] = {
    {USING("jump") TWO, USING("jump") ONE, KT_CHANGE_FINE, ""},
    {USING("jump") ONE, USING("jump") TWO, KT_CHANGE_FINE, ""},
    {USING("jump") TWO, USING("jump") "127.0.0.3\n127.0.0.2\n", KT_CHANGE_FINE, ""},
    {USING("jump") TWO, USING("jump") "127.0.0.2\n", KT_CHANGE_UNSOUND,
     "remove them only at the end"},
    {USING("jump") TWO, USING("jump") "127.0.0.3\n" TWO, KT_CHANGE_UNSOUND,
     "127.0.0.1:11211 loses its keys, because its position in the list changes from 1 to 2"},
    {USING("modulo") TWO, USING("modulo") ONE, KT_CHANGE_COSTLY, "half of the keys or more"},
    {USING("modulo") TWO, USING("modulo") "127.0.0.3\n127.0.0.2\n", KT_CHANGE_FINE, ""},
    {USING("modulo") TWO, USING("modulo") "127.0.0.2\n" ONE, KT_CHANGE_COSTLY, "loses its keys"},
    {USING("maglev") TWO, USING("maglev") "#: table-size = 65537\n" ONE, KT_CHANGE_FINE, ""},
    {USING("maglev") TWO, USING("maglev") "#: table-size = 65539\n" TWO, KT_CHANGE_COSTLY,
     "table-size"},
    {USING("rendezvous") TWO, USING("rendezvous") "127.0.0.2\n", KT_CHANGE_FINE, ""},
    {TWO, USING("maglev") TWO, KT_CHANGE_COSTLY, "from ketama to maglev"},
};

TEST_EACH(a_change_that_the_algorithm_takes_badly_is_called_so, KT_COUNT(changes))
{
    kt_buffer text = {0};
    ck_assert_int_eq(
        kt_pool_judge_change(test_pool(changes[row].before), test_pool(changes[row].after), &text),
        changes[row].rating);
    ck_assert((text.length == 0) == (changes[row].rating == KT_CHANGE_FINE));
    assert_contains(kept_text(&text), changes[row].reason);
}

static const char *const explanations[][3] = {
    {"", "user:42",
     "md5 hash 417323606 maps to ring point 417487234, which the server got by hashing "
     "\"127.0.0.1:7-19\""},
    {USING("rendezvous"), "user:42",
     "xxh3 hash 9fc1e605fa7174aa gives \"127.0.0.1:2\" the lowest score, 0.467, and the lowest "
     "wins"},
    {USING("jump"), "user:42",
     "xxh3 hash 9fc1e605fa7174aa starts at server 1, jumps to 2, and stops there; the 9 servers "
     "are numbered in file order"},
    {USING("maglev"), "user:42",
     "xxh3 hash 9fc1e605fa7174aa falls in slot 40898 of 65537, which belongs to \"127.0.0.1:1\""},
    {USING("maglev") "#: hash-tag = {}\n", "a{user:42}",
     "only the tag \"user:42\" is hashed: its xxh3 hash 9fc1e605fa7174aa falls in slot 40898 of "
     "65537, which belongs to \"127.0.0.1:1\""},
    {USING("multi-probe"), "user:42",
     "xxh3 hash 9fc1e605fa7174aa gives 21 positions on the ring; number 12, at 1040090056, is the "
     "closest to a server: point 1090244527 of \"127.0.0.1:9\""},
    {USING("modulo"), "user:42",
     "one_at_a_time hash 809463786 modulo 9 is 6, which picks server 7 in file order"},
};

TEST_EACH(a_placement_is_explained_in_its_own_terms, KT_COUNT(explanations))
{
    kt_buffer text = {0};
    ketama_pool *pool = fleet_pool((fleet){.directives = explanations[row][0], .servers = 9});
    kt_pool_explain(pool, kt_span_of(explanations[row][1]), &text);
    ck_assert_str_eq(kept_text(&text), explanations[row][2]);
}

TEST(the_size_of_a_state_is_that_of_its_tables)
{
    static const struct {
        const char *algorithm;
        size_t least;
        size_t most;
    } sizes[] = {
        {"ketama", 6 * 16000, 9 * 16000},      {"rendezvous", 1600, 2000}, {"jump", 4, 4},
        {"maglev", 2 * 65537, 2 * 65537 + 64}, {"multi-probe", 600, 1000}, {"modulo", 8, 16}};
    for (size_t i = 0; i < KT_COUNT(sizes); i++) {
        size_t size = kt_pool_state_size(
            fleet_pool((fleet){.algorithm = sizes[i].algorithm, .servers = 100}));
        ck_assert_msg(size >= sizes[i].least && size <= sizes[i].most, "%s: %zu",
                      sizes[i].algorithm, size);
    }
}
