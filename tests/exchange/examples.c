#include "examples.h"

#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

/* The shell commands that pass the input on as other editors and systems would save it. */
static const char *const savers[] = {
    "cat input",
    "{ printf '\\357\\273\\277'; sed 's/\\r*$/ \\r/' input; }",
    "iconv -f UTF-8 -t UTF-16 input",
};

void assert_imports(const example *row)
{
    test_write("input", row->input);
    for (size_t i = 0; i < KT_COUNT(savers); i++) {
        const char *out = test_expect(0, "%s | ketama import %s", savers[i], row->options).out;
        ck_assert_str_eq(strchr(out, '\n') + 1, row->expected);
        test_pool(out);
    }
}

static test_outcome import(int status, const example *row)
{
    test_write("input", row->input);
    test_outcome result = test_expect(status, "ketama import input %s", row->options);
    assert_contains(result.err, row->expected);
    return result;
}

void assert_refuses(const example *row)
{
    ck_assert_str_eq(import(2, row).out, "");
}

void assert_remarks(const example *row)
{
    import(0, row);
}

const char *with_addresses(const char *text, const test_fleet *fleet)
{
    size_t next = 0;
    for (const char *mark; (mark = strchr(text, '@')) != NULL;)
        text = test_format("%.*s%s%s", (int)(mark - text), text,
                           fleet->servers[next++ % fleet->count]->address, mark + 1);
    return text;
}

ketama_client *open_imported(const char *arguments)
{
    const char *imported = test_expect(0, "ketama import %s", arguments).out;
    test_write("imported.conf",
               test_format("%s#: timeout = 20s\n#: reload-interval = off\n", imported));
    return test_open_file("imported.conf", NULL);
}
