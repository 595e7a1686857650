/* What a sync makes of the pool file, whatever the source. A list stands for them all. */
#include "sources.h"

#include "base/buffer.h"
#include "config/file.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#define A "127.0.0.1:11211"
#define B "127.0.0.2:11211"
#define C "127.0.0.3:11211"
#define D "127.0.0.4:11211"
#define E "127.0.0.5:11211"
#define FOUR A "\n" B "\n" C "\n" D "\n"
#define JUMP "#: algorithm = jump\n"

static test_outcome sync_to(int status, const char *list, const char *options)
{
    test_write("list", list);
    return test_expect(status, "ketama server sync list %s", options);
}

static const struct {
    const char *before, *list, *options, *after;
    const char *remark; /* on standard error, or NULL */
} edits[] = {
    /* All that is not a server's line stays, and so do the lines of servers that stay. */
    {"# The web tier.\n#: dialect = twemproxy\n#: servers = 3\n#: pin = 900/3\n\n"
     "# Rack one.\n" A "  300  name=one  zone=a  # old\n" B "  300  zone=b\n" C "  300  zone=c\n",
     E "," A "," D "," C, "--zone b",
     "# The web tier.\n#: dialect = twemproxy\n#: servers = 4\n#: pin = 900/3\n\n"
     "# Rack one.\n" A "  300  name=one  zone=a  # old\n" C "  300  zone=c\n" D "  300  zone=b\n" E
     "  300  zone=b\n",
     "ketama rollout new.conf"},
    {A " 100\r\n" B " 100\r\n", A " " B " " C, "", A " 100\r\n" B " 100\r\n" C " 100\r\n", NULL},
    {A " zone=a\n", A " " B, "", A " zone=a\n" B "\n", "the new servers have no zone"},

    /* Weights. */
    {A " 100\n" B " 900\n" C " 200\n", A " " B " " C " " D, "",
     "#: pin = 1200/3\n" A " 100\n" B " 900\n" C " 200\n" D " 200\n", "median weight, 200"},
    {A " 100\n" B " 100\n", A " " B " " C, "--weight 50 --no-pin", A " 100\n" B " 100\n" C " 50\n",
     NULL},
    {A " 100\n" B " 100\n", A ":7 " B " " C ":60.0 " D, "--weight 50 --no-pin",
     A " 100\n" B " 100\n" C " 60\n" D " 50\n", "weight of 100, although the list says 7"},

    /* An address goes with all its names, and weighs what they do together. */
    {A " name=s1\n" B " name=s2\n" A " name=s3\n" B " name=s4\n", B " " C, "--no-pin",
     B " name=s2\n" B " name=s4\n" C " 2\n", NULL},
    /* A server that was replaced comes back beside the one that has its name. */
    {B " name=" A "\n", A " " B, "", B " name=" A "\n" A " name=" A "/2\n", NULL},

    /* New lines are spelled one way, and come in the order of their numbers. */
    {A "\n", A " Cache-10.Invalid. cache-2.invalid [0:0::0001]:5 tcp://127.0.0.2", "--no-pin",
     A "\n" B "\n[::1]:5\ncache-2.invalid:11211\ncache-10.invalid:11211\n", NULL},
    {"127.0.0.1:7\n", "127.0.0.1\n127.0.0.2\n127.0.0.3:8\n", "--port 7",
     "127.0.0.1:7\n127.0.0.2:7\n127.0.0.3:8\n", NULL},
    {"#: dialect = spymemcached\n" A "\n", A " b.invalid/" B, "",
     "#: dialect = spymemcached\n" A "\nb.invalid:11211 name=b.invalid/" B "\n", NULL},

    /* Where the order decides, a joiner takes a leaver's place. */
    {JUMP A "\n" B "\n" C "\n", C " " E " " D " " A, "", JUMP A "\n" D "\n" C "\n" E "\n", NULL},
    {JUMP FOUR, A " " B " " C, "", JUMP A "\n" B "\n" C "\n", NULL},
    {JUMP A " # a\n" B " # b\n" C " # c\n" D " # d", B " " C " " D, "--force",
     JUMP D " # d\n" B " # b\n" C " # c\n", NULL},
    {"#: algorithm = modulo\n" FOUR, E " " B " " C " " D, "",
     "#: algorithm = modulo\n" E "\n" B "\n" C "\n" D "\n", NULL},
    {"#: dialect = python-memcached\n" A " 3 zone=a\n" B " 1 zone=b\n", B " " C, "",
     "#: dialect = python-memcached\n" C " 3\n" B " 1 zone=b\n", NULL},

    /* Half may go, and with --force all. */
    {FOUR, A " " D, "", A "\n" D "\n", NULL},
    {FOUR, E, "--force", E "\n", NULL},
};

TEST_EACH(the_file_comes_to_match_the_list, KT_COUNT(edits))
{
    test_write("ketama.conf", edits[row].before);
    test_outcome result = sync_to(0, edits[row].list, edits[row].options);
    ck_assert_str_eq(test_pool_file(), edits[row].after);
    if (edits[row].remark != NULL)
        assert_contains(result.err, edits[row].remark);
    assert_contains(sync_to(0, edits[row].list, edits[row].options).out, "No change");
}

static const struct {
    const char *before, *list, *options;
    int status;
    const char *message;
} refusals[] = {
    {FOUR, "", "", 1, "list lists no servers"},
    {FOUR, "# none today\n", "--force", 1, "a pool cannot be empty, even with --force"},
    {FOUR, A, "", 1,
     "remove 3 of the pool's 4 servers, which is more than half. If that is intended, add --force"},
    {A "\n" B "\n", C " " D " " E, "", 1, "more than half"},
    {A " name=1\n" A " name=2\n" A " name=3\n" B "\n" C "\n", A, "", 1, "2 of the pool's 3"},
    {JUMP FOUR, A " " C " " D, "", 1, "so add or remove them only at the end of the list"},
    {"#: replicas = 3\n" FOUR, A " " B, "--force", 2, "replicas"},
    {"#: handoff-to = other.conf\n" FOUR, A " " B " " C, "--force", 1, "is in a handoff"},
    {A " 1\n", A " " B ":5000", "", 1, "would have no points"},
    {FOUR, FOUR E ":2\n" E ":3\n", "", 2,
     "list:6: " E " is listed twice, with the weights 2 and 3"},
    {FOUR, FOUR "127.0.0.300\n", "", 2, "list:5: bad address"},
    {FOUR, "Servers\n127.0.0.1\n127.0.0.2\n", "--port 11211", 2, "whether \"Servers\" is a server"},
    {FOUR, "#: timeout = 1s\n" FOUR, "", 2, "already a pool file"},
    {FOUR, FOUR "memcached://me:hunter2@127.0.0.9\n", "", 2, "password"},
    {FOUR, FOUR E, "--weight heavy", 2, "bad weight"},
    {FOUR, FOUR E, "--zone 'a b'", 2, "one word"},
    {FOUR, FOUR E, "--zone 'a\n#:x'", 2, "bad zone"},
    {FOUR, FOUR E, "--port 0", 2, "--port takes"},
    {FOUR, FOUR E, "--by-ip", 2, "not with a list"},
    {FOUR, FOUR E, "--elasticache " A, 2, "only one of"},
};

TEST_EACH(a_refusal_names_its_cause_and_leaves_the_file, KT_COUNT(refusals))
{
    test_write("other.conf", FOUR E "\n");
    test_write("ketama.conf", refusals[row].before);
    test_outcome result = sync_to(refusals[row].status, refusals[row].list, refusals[row].options);
    assert_contains(result.err, refusals[row].message);
    assert_lacks(result.err, "hunter2");
    ck_assert_str_eq(test_pool_file(), refusals[row].before);
}

TEST(another_spelling_is_no_change_and_nothing_is_written)
{
    test_write("ketama.conf", "Cache-1.invalid.\t5\n[0::0:1]:11211\t6\n" A "\t7\n/run/A.sock\t8\n");
    kt_stamp before = kt_stamp_of("ketama.conf");
    test_outcome result = test_expect(0, "echo '[::ffff:127.0.0.1] [::1] unix:/run/A.sock "
                                         "CACHE-1.INVALID:11211 [::1]' | ketama server sync");
    ck_assert_str_eq(result.out, "No change to ketama.conf.\n");
    ck_assert_str_eq(result.err, "");
    kt_stamp after = kt_stamp_of("ketama.conf");
    ck_assert(kt_stamp_equal(&before, &after));
}

TEST(a_dry_run_reports_as_the_edit_does)
{
    static const char before[] = A " 100\n" B " 200\n" C " 300\n";
    test_write("ketama.conf", before);
    json_t *dry = test_json(sync_to(0, A " " C " " D, "--json --dry-run").out);
    ck_assert_str_eq(test_pool_file(), before);
    json_t *wet = test_json(sync_to(0, A " " C " " D, "--json").out);
    ck_assert(json_is_true(json_object_get(wet, "written")));
    ck_assert(json_equal(json_object_get(wet, "added"), test_json("[\"" D "\"]")));
    ck_assert(json_equal(json_object_get(wet, "removed"), test_json("[\"" B "\"]")));
    ck_assert(test_json_number(wet, "moved") > 0.2 && test_json_number(wet, "needless") == 0);
    json_object_set(dry, "written", json_true());
    ck_assert(json_equal(dry, wet));
}

TEST(only_the_files_own_servers_change_and_a_symlink_stays)
{
    test_write("sessions.conf", B "\n" D "\n");
    test_write("real.conf", "#: route = s: sessions.conf\n" A "\n" B "\n");
    test_expect(0, "ln -s real.conf ketama.conf");
    test_outcome result = sync_to(0, A " " D, "");
    assert_contains(result.err, "still lists " B);
    assert_contains(result.err, D " is added to this pool, but is also in the routed file");
    test_expect(0, "test -L ketama.conf");
    ck_assert_str_eq(test_read("real.conf").start, "#: route = s: sessions.conf\n" A "\n" D "\n");
    ck_assert_str_eq(test_read("sessions.conf").start, B "\n" D "\n");
}

TEST(a_draft_needs_no_word_on_drafts)
{
    test_write("ketama.conf", FOUR);
    test_expect(0, "ketama handoff draft new.conf");
    assert_lacks(sync_to(0, FOUR E, "-c new.conf").err, "live pool");
    ck_assert_str_eq(test_pool_file(), FOUR);
}

enum { CANDIDATES = 12 };

/* The servers whose bits are set, in any order, some of them twice, and in any spelling. */
static const char *shuffled_list(uint64_t *seed, uint32_t servers)
{
    static const char *const spellings[] = {"invalid:11211", "Invalid", "invalid."};
    kt_buffer list = {0};
    for (uint32_t left = servers; left != 0;) {
        uint32_t server = test_between(seed, 0, CANDIDATES - 1);
        if ((servers >> server & 1) == 0)
            continue;
        kt_buffer_printf(&list, "n%u.%s\n", server, spellings[test_between(seed, 0, 2)]);
        left &= ~(1U << server);
    }
    return test_keep(list.data);
}

static const char *const placements[] = {"dialect = libketama",    "dialect = libmemcached",
                                         "dialect = gomemcache",   "algorithm = jump",
                                         "algorithm = rendezvous", "algorithm = modulo"};

TEST_EACH(the_result_depends_only_on_which_servers_are_listed, KT_COUNT(placements))
{
    uint64_t seed = row + 1;
    test_write("ketama.conf", test_format("#: %s\n#: servers = 1\n" A "\n", placements[row]));
    for (int round = 0; round < 5; round++) {
        uint32_t servers = test_between(&seed, 1, (1U << CANDIDATES) - 1);
        test_write("twin.conf", test_pool_file());
        sync_to(0, shuffled_list(&seed, servers), "--force");
        sync_to(0, shuffled_list(&seed, servers), "--force -c twin.conf");
        ck_assert_str_eq(test_pool_file(), test_read("twin.conf").start);
        ck_assert_uint_eq(ketama_pool_count(test_pool(test_pool_file())),
                          (unsigned)__builtin_popcount(servers));
        for (uint32_t i = 0; i < CANDIDATES; i++)
            ck_assert((strstr(test_pool_file(), test_format("\nn%u.invalid:11211", i)) != NULL) ==
                      ((servers >> i & 1) != 0));
    }
}

#define SPACED_LINES "seq %d %d | sed 's/.*/127.0.0.1:\\0   5\\r/'"

TEST(many_servers_join_and_leave_at_once_in_the_layout_of_the_file)
{
    test_expect(0, "(printf '#: servers = 100\\r\\n'; %s; echo '# end') >ketama.conf",
                test_format(SPACED_LINES, 1001, 1100));
    test_expect(0, "seq 1041 1300 | sed 's/^/127.0.0.1:/' | ketama server sync --no-pin");
    test_expect(0, "(printf '#: servers = 260\\r\\n'; %s; echo '# end') | cmp - ketama.conf",
                test_format(SPACED_LINES, 1041, 1300));
}
