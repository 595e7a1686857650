/* ketama get, set and delete. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"

TEST(values_pass_through_byte_for_byte)
{
    test_fleet fleet = test_start_fleet(2);
    test_write("ketama.conf", test_server_lines(&fleet, 0, 2, 0));
    test_write_bytes("value", (kt_span){"a\0\r\n\xff\n", 6});
    test_expect(0, "ketama set k < value && ketama get k | cmp - value");
    test_outcome stored = test_expect(0, "ketama set k '' && ketama get k");
    ck_assert_str_eq(stored.out, "");
    ck_assert_str_eq(stored.err, "");
    ck_assert_str_eq(test_expect(0, "ketama set -- k -5 && ketama get k").out, "-5");
    test_expect(0, "ketama delete k");
}

TEST(set_takes_a_ttl_and_flags)
{
    test_fleet fleet = test_start_fleet(1);
    test_write("ketama.conf", test_server_lines(&fleet, 0, 1, 0));
    test_expect(0, "ketama set --ttl 1055 --flags 7 k v");
    assert_contains(test_ask(fleet.servers[0], "mg k f t\r\n"), "HD f7 t105");
    assert_contains(test_expect(2, "ketama set --ttl 1h k v").err, "--ttl takes a whole number");
}

TEST(set_stops_reading_at_the_max_value_size_of_the_keys_pool)
{
    test_fleet fleet = test_start_fleet(1);
    const char *servers = test_server_lines(&fleet, 0, 1, 0);
    test_write("big.conf", test_format("#: max-value-size = 50000\n%s", servers));
    test_write("ketama.conf",
               test_format("#: max-value-size = 10\n#: route = big: big.conf\n%s", servers));
    test_expect(0, "head -c 10 /dev/zero | ketama set k");
    test_expect(3, "head -c 11 /dev/zero | ketama set k");
    test_expect(0, "head -c 50000 /dev/zero | ketama set big:k");
    test_expect(3, "head -c 50001 /dev/zero | ketama set big:k");
    test_expect(2, "head -c 11 /dev/zero | ketama set 'a b'");

    /* The writer gets to its end only if all of the gigabyte is read. */
    assert_contains(
        test_expect(3, "{ head -c 1000000000 /dev/zero && touch drained; } | ketama set big:k").err,
        "the value is over max-value-size");
    test_expect(1, "test -e drained");
    ck_assert_uint_eq(test_expect(0, "ketama get big:k").out_length, 50000);
}

TEST(the_exit_status_tells_a_miss_from_a_bad_key_and_a_dead_server)
{
    test_fleet fleet = test_start_fleet(1);
    test_write("ketama.conf", test_server_lines(&fleet, 0, 1, 0));
    ck_assert_str_eq(test_expect(1, "ketama get k").out, "");
    test_expect(1, "ketama delete k");
    assert_contains(test_expect(2, "ketama get 'a b'").err, "a space");
    assert_contains(test_expect(3, "head -c 2000000 /dev/zero | ketama set k").err, "too large");
    test_kill_server(fleet.servers[0]);
    assert_contains(
        test_expect(3, "ketama get k").err,
        test_format("%s: cannot connect: Connection refused", fleet.servers[0]->address));
}
