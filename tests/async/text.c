/* Clients that are opened from text in memory. */
#include "rig.h"
#include "support/files.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static size_t good_reloads;
static size_t failed_reloads;

static void count_reload(void *context, ketama_status status, const ketama_change *change,
                         const ketama_diag *diag)
{
    require(context == &good_reloads, "on_reload got the wrong context");
    require((status == KETAMA_OK) == (change != NULL) && (status == KETAMA_OK) == (diag == NULL),
            "on_reload got the wrong arguments");
    ++*(status == KETAMA_OK ? &good_reloads : &failed_reloads);
}

/* The text has no terminator where it ends, and is spoilt straight after the call. */
static ketama_status give_text(ketama_client **client, const char *text, ketama_change *change,
                               ketama_diag *diag)
{
    size_t length = strlen(text);
    char *copy = test_format("%s?", text);
    ketama_client_options options = {
        .size = sizeof options, .on_reload = count_reload, .context = &good_reloads};
    ketama_status status = *client == NULL
                               ? ketama_client_open_text(client, copy, length, &options, diag)
                               : ketama_client_reload_text(*client, copy, length, change, diag);
    memset(copy, '?', length);
    return status;
}

static ketama_client *open_text(const char *text)
{
    ketama_client *client = NULL;
    ketama_diag diag;
    require(give_text(&client, text, NULL, &diag) == KETAMA_OK, "%s", diag.message);
    return client;
}

TEST_EACH(text_places_keys_as_the_same_file_does, SETUPS)
{
    rig on = start_rig(row, "");
    plant(&on, REQUEST(KEY("r:k"), VALUE("v")));
    uint64_t fingerprint = fingerprint_of(on.client);
    on.client = open_text(test_read("pool.conf").start);
    ck_assert_uint_eq(fingerprint_of(on.client), fingerprint);
    while (next_way(&on))
        expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY("r:k")), "v");
    ketama_client_close(on.client);
}

TEST_EACH(new_text_keeps_connections_and_is_reported, TEST_TRANSPORTS *WAYS)
{
    test_fleet fleet = test_start_fleet(2);
    const char *directives = test_format(CALM "%s", test_transports[row / WAYS]);
    const char *both = test_format("%s%s", directives, test_server_lines(&fleet, 0, 2, 0));
    ketama_client *grown = test_open_client("", both);
    const char *staying = test_key_on(grown, fleet.servers[0], 0);
    const char *leaving = test_key_on(grown, fleet.servers[1], 0);

    rig on =
        rig_around(open_text(test_format("%s%s", directives, test_server_lines(&fleet, 0, 1, 0))));
    on.ways_begun = row % WAYS;
    next_way(&on);
    expect(&on, REQUEST(.verb = KETAMA_SET, KEY(staying), VALUE("v")), KETAMA_OK);
    uint64_t connections = test_stat(fleet.servers[0], "total_connections");

    ketama_change change = {0};
    assert_status(give_text(&on.client, both, &change, NULL), KETAMA_OK);
    ck_assert(change.changed && change.moved > 0.3 && change.moved < 0.7);
    ck_assert(good_reloads == 1 && failed_reloads == 0);
    expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY(staying)), "v");
    expect(&on, REQUEST(.verb = KETAMA_SET, KEY(leaving), VALUE("w")), KETAMA_OK);
    ck_assert_uint_eq(test_stat(fleet.servers[0], "total_connections"), connections + 1);
    ck_assert_pstr_eq(test_peek(fleet.servers[1], leaving), "w");
    ck_assert_uint_eq(fingerprint_of(on.client), fingerprint_of(grown));
    ketama_async_close(on.async);
    ketama_client_close(on.client);
}

TEST(bad_text_is_refused_and_the_last_good_text_stays)
{
    static const char bad[] = "127.0.0.1:1\n#: dialect = none\n";
    ketama_client *client = NULL;
    ketama_diag diag;
    assert_status(give_text(&client, bad, NULL, &diag), KETAMA_BAD_CONFIG);
    ck_assert(client == NULL && diag.line == 2);
    assert_status(ketama_client_open_text(&client, "", 0, NULL, NULL), KETAMA_BAD_CONFIG);

    test_fleet fleet = test_start_fleet(1);
    client = open_text(test_format(CALM "%s", test_server_lines(&fleet, 0, 1, 0)));
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    uint64_t fingerprint = fingerprint_of(client);
    assert_status(give_text(&client, bad, NULL, &diag), KETAMA_BAD_CONFIG);
    ck_assert(diag.line == 2 && good_reloads == 0 && failed_reloads == 1);
    ck_assert(give_text(&client, "#: route = r: absent.conf\n127.0.0.1:1\n", NULL, &diag) !=
              KETAMA_OK);
    assert_contains(diag.message, "absent.conf");

    /* A reload of the side files must not bring back the text that was refused. */
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    ck_assert_uint_eq(fingerprint_of(client), fingerprint);
    ck_assert_str_eq(test_get(client, "k"), "v");
    ketama_client_close(client);
}

TEST(a_client_that_follows_a_file_takes_no_text)
{
    const char *address = test_reserve_server()->address;
    ketama_client *client = test_open_client("", address);
    assert_status(ketama_client_reload_text(client, TEXT(address), NULL, NULL),
                  KETAMA_BAD_ARGUMENT);
}

static const char *owner_of(ketama_client *client, const char *key)
{
    char owner[KETAMA_ADDRESS_SIZE];
    assert_status(ketama_client_locate(client, TEXT(key), owner, sizeof owner, NULL), KETAMA_OK);
    return test_format("%s", owner);
}

TEST(the_files_that_text_names_are_followed_from_the_folder_where_it_was_given)
{
    test_write("routed.conf", "first.invalid:1\n");
    ketama_client *client =
        open_text("#: reload-interval = 1ms\n#: route = r: routed.conf\nmain.invalid:1\n");
    ck_assert(mkdir("elsewhere", S_IRWXU) == 0 && chdir("elsewhere") == 0);
    test_write("routed.conf", "decoy.invalid:1\n");
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    ck_assert_str_eq(owner_of(client, "r:k"), "first.invalid:1");

    test_replace("../routed.conf", "second.invalid:1\n");
    for (kt_time give_up = kt_now() + PATIENCE;
         strcmp(owner_of(client, "r:k"), "second.invalid:1") != 0; kt_sleep(KT_MILLISECOND))
        require(kt_now() < give_up, "the routed file is not followed");
    ck_assert_str_eq(owner_of(client, "k"), "main.invalid:1");
    ck_assert_uint_eq(failed_reloads, 0);
    ketama_client_close(client);
}
