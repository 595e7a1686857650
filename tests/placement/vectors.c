/* Every answer that the real clients gave. */
#include "config/text.h"
#include "placement/dialect.h"
#include "support/files.h"
#include "support/pools.h"

#include <glob.h>

enum { KEYS_PER_CASE = 300 };

static void check_case(const char *servers_path)
{
    const ketama_pool *pool = test_pool(test_read(servers_path).start);
    int stem = (int)(strlen(servers_path) - strlen(".servers"));
    kt_span rest = test_read(test_format("%.*s.tsv", stem, servers_path));

    const char *keys[KEYS_PER_CASE];
    size_t lengths[KEYS_PER_CASE];
    uint32_t singly[KEYS_PER_CASE];
    kt_line line = {0};
    for (size_t i = 0; i < KEYS_PER_CASE; i++) {
        kt_span key;
        kt_span expected;
        require(kt_text_next_line(&rest, &line) &&
                    kt_span_split(line.content, '\t', &key, &expected),
                "%s is short", servers_path);
        keys[i] = key.start;
        lengths[i] = key.length;
        singly[i] = ketama_pool_locate(pool, key.start, key.length);
        require(kt_span_is(expected, ketama_pool_address(pool, singly[i])), "%s: %.*s goes to %s",
                servers_path, KT_SPAN_ARGS(line.content), ketama_pool_address(pool, singly[i]));
    }
    ck_assert_uint_eq(rest.length, 0);

    uint32_t batched[KEYS_PER_CASE];
    ketama_pool_locate_many(pool, keys, lengths, KEYS_PER_CASE, batched);
    ck_assert_mem_eq(batched, singly, sizeof singly);
}

TEST_EACH(keys_go_where_the_real_client_sent_them, kt_dialect_count)
{
    glob_t cases;
    const char *pattern =
        test_format("%s/tests/vectors/%s/*.servers", test_source_dir, kt_dialects[row].name);
    ck_assert_int_eq(glob(pattern, 0, NULL, &cases), 0);
    ck_assert_uint_ge(cases.gl_pathc, 10);
    for (size_t i = 0; i < cases.gl_pathc; i++)
        check_case(cases.gl_pathv[i]);
    globfree(&cases);
}
