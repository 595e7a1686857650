/* A cas of 19 or 20 digits, which a client can choose with the meta flag E from memcached 1.6.27.
 */
#include "base/span.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/mock.h"

#include <stdio.h>

static const char *const long_values[] = {"1000000000000000000", "18446744073709551615"};

static const char *item_cas;
static const char *refusal; /* of a store, if not NULL; "" hangs up */

/* A server whose one item has `item_cas`. It answers a store once it has the value, "new". */
static bool hold_one_item(int connection, const char *line)
{
    static bool meta;
    static bool matches;
    if (kt_span_starts(kt_span_of(line), "gets "))
        return dprintf(connection, "VALUE k 0 3 %s\r\nold\r\nEND\r\n", item_cas) > 0;
    if (strcmp(line, "new") != 0) {
        meta = kt_span_starts(kt_span_of(line), "ms ");
        matches = strstr(line, item_cas) != NULL;
        return true;
    }
    if (refusal != NULL)
        return dprintf(connection, "%s", refusal) > 0;
    if (meta)
        return dprintf(connection, matches ? "HD c7 O0\r\n" : "EX O0\r\n") > 0;
    return dprintf(connection, matches ? "STORED\r\n" : "EXISTS\r\n") > 0;
}

/* Reads the item, and stores over it with the cas that came, but for the bits of `flipped`. */
static ketama_status swap(uint64_t flipped, ketama_diag *diag)
{
    const test_server *server = test_start_mock(hold_one_item);
    ketama_client *client = test_open_client("#: transport = libmemcached\n#: timeout = 10s\n",
                                             test_format("%s\n", server->address));
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT("k"), &item, NULL), KETAMA_OK);
    size_t descriptors = test_open_descriptors();
    ketama_status status =
        ketama_client_cas(client, TEXT("k"), TEXT("new"), 0, 0, item.cas ^ flipped, diag);
    ck_assert_uint_le(test_open_descriptors(), descriptors);
    ketama_item_clear(&item);
    return status;
}

TEST_EACH(a_long_cas_matches, KT_COUNT(long_values))
{
    item_cas = long_values[row];
    assert_status(swap(0, NULL), KETAMA_OK);
    ck_assert_uint_eq(test_mock_count("new"), 1);
}

TEST_EACH(a_long_cas_of_another_item_stores_nothing, 2)
{
    item_cas = row == 0 ? "999999999999999999" : long_values[0];
    assert_status(swap(UINT64_C(1) << 63, NULL), KETAMA_EXISTS);
    ck_assert_uint_eq(test_mock_count("new"), 0);
}

TEST(a_refused_store_with_a_long_cas_gives_the_servers_words)
{
    item_cas = long_values[0];
    refusal = "SERVER_ERROR out of memory storing object\r\n";
    ketama_diag diag;
    assert_status(swap(0, &diag), KETAMA_SERVER_ERROR);
    assert_contains(diag.message, "out of memory storing object");
}

TEST(an_unanswered_store_with_a_long_cas_is_not_repeated)
{
    item_cas = long_values[0];
    refusal = "";
    assert_status(swap(0, NULL), KETAMA_UNAVAILABLE);
    ck_assert_uint_eq(test_mock_count("new"), 1);
}
