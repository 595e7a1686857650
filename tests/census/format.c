/* The stored form of a note, and the directive. */
#include "roll.h"
#include "support/pools.h"

TEST(a_note_and_its_keys_keep_their_form)
{
    const kt_note note = {7,
                          2,
                          1000,
                          255,
                          1,
                          true,
                          false,
                          true,
                          kt_span_of("proxy"),
                          kt_span_of("1.0.0"),
                          kt_span_of(" web 1")};
    char room[KT_NOTE_SIZE];
    ck_assert_str_eq(kt_note_write(&note, room).start, "1 7 2 1000 255 1 -rd proxy 1.0.0  web 1");

    test_write("pool.conf", "#: announce = shop\n#: namespace = a:\n127.0.0.1:1\n");
    uint64_t scope = roll_scope();
    ck_assert_str_eq(kt_note_slot_key(scope, 3, 255).text, "ketama:client:c26ce575d65bb5aa:3:255");
    ck_assert_str_eq(kt_note_row_key(scope, 3).text, "ketama:client:c26ce575d65bb5aa:3");
    ck_assert_str_eq(kt_note_full_key(scope).text, "ketama:client:c26ce575d65bb5aa:full");
}

TEST(any_note_reads_back_and_a_damaged_one_is_refused_or_whole)
{
    uint64_t seed = 15;
    for (size_t round = 0; round < 5000; round++) {
        char host[KT_HOST_SIZE - 1];
        for (size_t i = 0; i < sizeof host; i++)
            host[i] = (char)test_between(&seed, 1, UINT8_MAX);
        uint64_t bits = kt_random(&seed);
        const kt_note note = {kt_random(&seed),
                              kt_random(&seed),
                              kt_random(&seed),
                              bits,
                              bits % 3,
                              bits & 4,
                              bits & 8,
                              bits & 16,
                              kt_span_of("stand-in"),
                              kt_span_of("10.20.30"),
                              {host, test_between(&seed, 1, sizeof host)}};
        char room[KT_NOTE_SIZE];
        kt_span text = kt_note_write(&note, room);
        kt_note read;
        require(kt_note_read(&read, text) && read.id == note.id && read.serial == note.serial &&
                    kt_span_equal(read.host, note.host) &&
                    kt_note_digest(&read) == kt_note_digest(&note),
                "round %zu", round);

        room[test_between(&seed, 0, 90)] = (char)test_between(&seed, 0, UINT8_MAX);
        text.length = test_between(&seed, 0, (uint32_t)text.length);
        require(!kt_note_read(&read, text) || (read.step <= 2 && read.host.length > 0 &&
                                               kt_span_end(read.host) == kt_span_end(text)),
                "round %zu", round);
    }
}

static const char *fingerprint_with(const char *directives)
{
    test_write("pool.conf", test_format("%s127.0.0.1:1\n", directives));
    kt_route_table routes;
    assert_status(kt_route_table_load(&routes, "pool.conf", NULL, NULL), KETAMA_OK);
    const char *text = test_format("%llx", (unsigned long long)routes.fingerprint);
    kt_route_table_clear(&routes);
    return text;
}

TEST(announce_changes_no_fingerprint_and_every_yes_is_one_scope)
{
    const char *plain = fingerprint_with("");
    ck_assert_str_eq(fingerprint_with("#: announce = shop\n"), plain);
    uint64_t named = roll_scope();
    ck_assert_str_eq(fingerprint_with("#: announce = yes\n"), plain);
    uint64_t unnamed = roll_scope();
    ck_assert_uint_ne(named, unnamed);
    ck_assert_str_eq(fingerprint_with("#: announce = On\n"), plain);
    ck_assert_uint_eq(roll_scope(), unnamed);
}

TEST(a_bad_value_is_refused_with_its_line)
{
    const char *const values[] = {"\"no\"", "no,", "yes please", "", test_format("%0201d", 5)};
    for (size_t i = 0; i < KT_COUNT(values); i++) {
        test_write("pool.conf", test_format("127.0.0.1:1\n#: announce = %s\n", values[i]));
        const char *error = test_expect(2, "ketama clients -c pool.conf").err;
        assert_contains(error, "pool.conf:2: ");
        assert_contains(error, "announce");
        assert_contains(error, "expected ");
    }
}
