#include "placement/cases.h"

#include "config/text.h"
#include "support/files.h"
#include "support/pools.h"

#include <glob.h>

static void check_case(const char *servers_path, size_t count)
{
    const ketama_pool *pool = test_pool(test_read(servers_path).start);
    int stem = (int)(strlen(servers_path) - strlen(".servers"));
    kt_span rest = test_read(test_format("%.*s.tsv", stem, servers_path));

    const char *keys[VECTOR_KEYS];
    size_t lengths[VECTOR_KEYS];
    uint32_t singly[VECTOR_KEYS] = {0};
    kt_line line = {0};
    for (size_t i = 0; i < count; i++) {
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

    uint32_t batched[VECTOR_KEYS] = {0};
    ketama_pool_locate_many(pool, keys, lengths, count, batched);
    ck_assert_mem_eq(batched, singly, sizeof singly);
}

size_t check_cases(const char *folder, size_t keys)
{
    glob_t cases;
    ck_assert_uint_le(keys, VECTOR_KEYS);
    ck_assert_int_eq(glob(test_format("%s/*.servers", folder), 0, NULL, &cases), 0);
    const size_t count = cases.gl_pathc;
    for (size_t i = 0; i < count; i++)
        check_case(cases.gl_pathv[i], keys);
    globfree(&cases);
    return count;
}
