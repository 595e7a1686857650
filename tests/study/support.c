#include "study/support.h"

const char *study_servers(size_t count)
{
    kt_buffer text = {0};
    for (size_t i = 0; i < count; i++)
        kt_buffer_printf(&text, "127.0.%zu.%zu:11211\n", i / 250 + 1, i % 250 + 1);
    return test_keep(text.data);
}

const char *study_pool(size_t algorithm, size_t count)
{
    return test_format("#: algorithm = %s\n%s", kt_algorithms[algorithm]->name,
                       study_servers(count));
}

json_t *study_report(const char *pool, const char *arguments)
{
    test_write("ketama.conf", pool);
    return test_json(test_expect(0, "ketama %s --json", arguments).out);
}
