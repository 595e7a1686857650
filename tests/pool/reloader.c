/* A reloader whose main source is text, quiet looks, and the files that a pool file names. */
#include "pool/reloader.h"
#include "route/route_table.h"
#include "support/command.h"
#include "support/files.h"

#include <ketama/client.h>
#include <ketama/memcached.h>

#include <stdlib.h>
#include <unistd.h>

#define EAGER "#: reload-interval = 0s\n"
#define ROUTED(file) EAGER "#: route = s: " file "\n127.0.0.1:1\n"

static struct {
    unsigned good, bad;
    ketama_diag diag;
} heard;

static void hear(void *context, ketama_status status, const ketama_change *change,
                 const ketama_diag *diag)
{
    (void)context;
    heard.good += status == KETAMA_OK && change != NULL;
    heard.bad += status != KETAMA_OK;
    if (diag != NULL)
        heard.diag = *diag;
}

static ketama_status load_table(void **value, void *previous, const char *path, kt_sources *sources,
                                ketama_diag *diag)
{
    (void)previous;
    *value = malloc(sizeof(kt_route_table));
    return kt_route_table_load(*value, path, sources, diag);
}

static void free_table(void *table)
{
    kt_route_table_clear(table);
    free(table);
}

static const ketama_pool *main_pool(const void *table)
{
    return ((const kt_route_table *)table)->pools[0]->pool;
}

static ketama_status compare(const void *before, const void *after, ketama_change *change,
                             ketama_diag *diag)
{
    return kt_route_table_compare(before, after, change, diag);
}

static const kt_reloader_type table_reloader = {load_table, free_table, main_pool, compare};
static const kt_reloader_options of_tables = {.type = &table_reloader, .on_reload = hear};
static kt_reloader reloader;

static void open_text(const char *text)
{
    assert_status(
        kt_reloader_open(&reloader, of_tables, NULL, &(kt_span){text, strlen(text)}, NULL),
        KETAMA_OK);
}

/* After a look: the first port of the file that was loaded last. */
static unsigned last_port(void)
{
    kt_rcu_ref ref = kt_reloader_enter(&reloader);
    const kt_route_table *table = ref.value;
    unsigned port = ketama_pool_port(table->pools[table->count - 1]->pool, 0);
    kt_reloader_leave(&reloader, ref);
    return port;
}

TEST(text_is_copied_and_needs_no_terminator)
{
    char text[] = EAGER "127.0.0.1:123";
    assert_status(
        kt_reloader_open(&reloader, of_tables, NULL, &(kt_span){text, strlen(text) - 1}, NULL),
        KETAMA_OK);
    memset(text, '?', sizeof text);
    test_write("<text>", "127.0.0.1:9\n");
    ck_assert_uint_eq(last_port(), 12);
    ck_assert_uint_eq(heard.good + heard.bad, 0);

    ketama_change change;
    assert_status(kt_reloader_reload(&reloader, &change, NULL), KETAMA_OK);
    ck_assert(!change.changed && last_port() == 12);
    assert_status(kt_reloader_reload_text(&reloader, kt_span_of("127.0.0.1:2"), &change, NULL),
                  KETAMA_OK);
    ck_assert(change.changed && last_port() == 2 && heard.good == 2);
    assert_status(kt_reloader_reload(&reloader, NULL, NULL), KETAMA_OK);
    ck_assert_uint_eq(last_port(), 2);
    kt_reloader_close(&reloader);
}

TEST(the_files_that_text_names_are_followed_from_the_first_working_directory)
{
    test_write("side", "127.0.0.1:2\n");
    test_write("other", "127.0.0.1:4\n");
    open_text(ROUTED("side"));
    test_expect(0, "mkdir elsewhere");
    ck_assert_int_eq(chdir("elsewhere"), 0);
    test_replace("../side", "nonsense here\n");
    ck_assert(last_port() == 2 && heard.bad == 1);
    test_replace("../side", "127.0.0.1:3\n");
    ck_assert_uint_eq(last_port(), 3);
    assert_status(kt_reloader_reload_text(&reloader, kt_span_of(ROUTED("other")), NULL, NULL),
                  KETAMA_OK);
    ck_assert_uint_eq(last_port(), 4);
    kt_reloader_close(&reloader);
}

TEST(bad_text_leaves_the_old_text_and_its_files_in_force)
{
    test_write("side", "127.0.0.1:2\n");
    open_text(ROUTED("side"));
    ketama_diag diag;
    assert_status(kt_reloader_reload_text(&reloader, kt_span_of(ROUTED("absent")), NULL, &diag),
                  KETAMA_BAD_CONFIG);
    assert_contains(diag.message, "<text>:2: cannot open");
    test_write("absent", "127.0.0.1:9\n");
    ck_assert(last_port() == 2 && heard.bad == 1 && heard.good == 0);
    test_replace("side", "127.0.0.1:3\n");
    ck_assert_uint_eq(last_port(), 3);
    kt_reloader_close(&reloader);
}

TEST(text_must_be_there_and_within_the_limit)
{
    kt_span huge = {test_keep(calloc(KT_FILE_LIMIT + 1, 1)), KT_FILE_LIMIT + 1};
    const struct {
        kt_span text;
        ketama_status status;
        const char *reason;
    } refusals[] = {{{NULL, 1}, KETAMA_BAD_ARGUMENT, "the text is NULL"},
                    {{NULL, 0}, KETAMA_BAD_CONFIG, "no servers"},
                    {huge, KETAMA_BAD_CONFIG, "16 MiB"}};
    open_text("127.0.0.1:1\n");
    for (size_t i = 0; i < KT_COUNT(refusals); i++) {
        ketama_diag opening;
        ketama_diag reloading;
        kt_reloader other = {0};
        assert_status(kt_reloader_open(&other, of_tables, NULL, &refusals[i].text, &opening),
                      refusals[i].status);
        kt_reloader_close(&other);
        assert_status(kt_reloader_reload_text(&reloader, refusals[i].text, NULL, &reloading),
                      refusals[i].status);
        assert_contains(opening.message, refusals[i].reason);
        assert_contains(reloading.message, refusals[i].reason);
    }
    ck_assert_uint_eq(last_port(), 1);
    kt_reloader_close(&reloader);
}

TEST(a_reloader_that_follows_a_file_takes_no_text)
{
    test_write("pool", "127.0.0.1:1\n");
    assert_status(kt_reloader_open(&reloader, of_tables, "pool", NULL, NULL), KETAMA_OK);
    assert_status(kt_reloader_reload_text(&reloader, kt_span_of("127.0.0.1:2\n"), NULL, NULL),
                  KETAMA_BAD_ARGUMENT);
    ck_assert(last_port() == 1 && heard.good + heard.bad == 0);
    kt_reloader_close(&reloader);
}

TEST_EACH(a_quiet_look_is_counted_at_once_and_heard_when_announced, 2)
{
    test_write("pool", "127.0.0.1:1\n");
    assert_status(kt_reloader_open(&reloader, of_tables, "pool", NULL, NULL), KETAMA_OK);
    kt_reload_report report;
    ck_assert(!kt_reloader_look_quietly(&reloader, &report));
    test_replace("pool", row == 0 ? "127.0.0.1:2\n" : "");
    ck_assert(kt_reloader_look_quietly(&reloader, &report));
    ck_assert(!kt_reloader_look_quietly(&reloader, &report));
    ck_assert(reloader.reloads == 1 - row && reloader.failed_reloads == row);
    ck_assert_uint_eq(heard.good + heard.bad, 0);

    kt_reloader_notify(&reloader, &report);
    ck_assert(heard.good == 1 - row && heard.bad == row);
    ck_assert(reloader.reloads + reloader.failed_reloads == 1);
    ck_assert(row == 0 ? report.change.changed : strstr(heard.diag.message, "no servers") != NULL);
    kt_reloader_close(&reloader);
}

TEST(the_files_that_a_piped_pool_file_names_are_followed)
{
    test_write("side", "127.0.0.1:2\n");
    test_write("text", ROUTED("side"));
    test_expect(0, "mkfifo pool");
    pid_t writer = test_spawn("exec cat text >pool");
    assert_status(kt_reloader_open(&reloader, of_tables, "pool", NULL, NULL), KETAMA_OK);
    ck_assert_int_eq(test_wait(writer), 0);
    test_replace("side", "127.0.0.1:3\n");
    ck_assert(last_port() == 3 && heard.bad == 0);
    kt_reloader_close(&reloader);
}

static const struct {
    const char *directive;
    const char *writes_side;
    const char *replaced;
} named_files[] = {
    {"", "true", "pool"},
    {"#: route = s: side\n", "echo 127.0.0.1:2 >side", "side"},
    {"#: handoff-to = side\n", "echo 127.0.0.1:2 >side", "side"},
    {"#: sasl-file = side\n", "echo ada:secret >side", "side"},
    {"#: tls-ca-file = side\n",
     "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=ca.invalid "
     "-keyout key -out side",
     "side"},
};

TEST_EACH(a_client_does_not_wait_for_a_file_that_became_a_pipe, KT_COUNT(named_files))
{
    test_expect(0, "%s", named_files[row].writes_side);
    test_write("pool", test_format(EAGER "%s127.0.0.1:1\n", named_files[row].directive));
    ketama_client *client = NULL;
    ketama_client_options options = {.size = sizeof options, .on_reload = hear};
    assert_status(ketama_client_open(&client, "pool", &options, NULL), KETAMA_OK);
    test_expect(0, "mkfifo next && mv next %s", named_files[row].replaced);
    for (int i = 0; i < 10; i++) {
        char address[KETAMA_ADDRESS_SIZE];
        assert_status(ketama_client_locate(client, "k", 1, address, sizeof address, NULL),
                      KETAMA_OK);
    }
    ck_assert(heard.bad == 1 && heard.good == 0);
    assert_contains(heard.diag.message, test_format("%s: it is a pipe", named_files[row].replaced));
    ck_assert(ketama_client_reload(client, NULL, NULL) != KETAMA_OK);
    ketama_client_close(client);
}

TEST(an_attached_handle_does_not_wait_for_a_file_that_became_a_pipe)
{
    test_write("pool", EAGER "127.0.0.1:1\n");
    memcached_st *handle = memcached_create(NULL);
    ketama_memcached *attached = NULL;
    assert_status(ketama_memcached_attach(&attached, handle, "pool", NULL), KETAMA_OK);
    test_expect(0, "mkfifo next && mv next pool");
    ketama_diag diag;
    assert_status(ketama_memcached_refresh(attached, &diag), KETAMA_IO_ERROR);
    assert_contains(diag.message, "it is a pipe");
    ketama_memcached_detach(attached);
    memcached_free(handle);
}

TEST(parsing_refuses_a_null_text_as_a_reloader_does)
{
    ketama_diag opening;
    ketama_diag parsing;
    ketama_pool *pool = NULL;
    assert_status(kt_reloader_open(&reloader, of_tables, NULL, &(kt_span){NULL, 1}, &opening),
                  KETAMA_BAD_ARGUMENT);
    assert_status(ketama_pool_parse(&pool, NULL, 1, &parsing), KETAMA_BAD_ARGUMENT);
    ck_assert_ptr_null(pool);
    ck_assert_str_eq(parsing.message, opening.message);
    kt_reloader_close(&reloader);
}
