/* The man pages list what the product prints and reads: all of it, and nothing else. */
#include "base/buffer.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/etcd.h"
#include "support/files.h"
#include "support/proxy.h"

#include <glob.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

enum { ENTRY_LIMIT = 1000, STORED_KEYS = 300 };

/* One name in a tag such as `.BR hits ", " misses " (integer or null)"`. */
typedef struct entry {
    const char *chapter; /* the .SH above it */
    const char *section; /* the .SS */
    const char *name;
    const char *type;
    bool is_seen;
} entry;

typedef struct reference {
    const char *file;
    const char *shared; /* the chapter that other sections refer to */
    entry *entries;
    size_t count;
} reference;

static char *text_of(kt_span span)
{
    return test_format("%.*s", (int)span.length, span.start);
}

/* A page's source, with plain dashes. */
static char *read_page(const char *file)
{
    char *text = text_of(test_read(test_format("%s/docs/%s", test_source_dir, file)));
    char *end = text;
    for (const char *at = text; *at != '\0'; at++) {
        if (at[0] != '\\' || at[1] != '-')
            *end++ = *at;
    }
    *end = '\0';
    return text;
}

static void add_entries(reference *page, entry place, kt_span tag)
{
    kt_span names;
    kt_span type;
    if (!kt_span_split(tag, '(', &names, &type))
        return;
    place.type = text_of(type);
    for (kt_span word; (word = kt_span_next_word(&names)).length > 0;) {
        if (word.start[0] == '"')
            continue;
        require(page->count < ENTRY_LIMIT, "raise ENTRY_LIMIT");
        place.name = text_of(word);
        page->entries[page->count++] = place;
    }
}

static reference read_reference(const char *file, const char *shared)
{
    reference page = {file, shared, test_keep(calloc(ENTRY_LIMIT, sizeof(entry))), 0};
    entry place = {.chapter = "", .section = ""};
    bool is_tag = false;
    for (kt_span line, rest = kt_span_of(read_page(file));
         kt_span_split(rest, '\n', &line, &rest);) {
        kt_span arguments = line;
        kt_span macro = kt_span_next_word(&arguments);
        if (kt_span_is(macro, ".SH"))
            place = (entry){.chapter = text_of(kt_span_trim(arguments)), .section = ""};
        else if (kt_span_is(macro, ".SS"))
            place.section = text_of(kt_span_trim(arguments));
        else if (is_tag && kt_span_is(macro, ".BR"))
            add_entries(&page, place, arguments);
        is_tag = kt_span_is(macro, ".TP");
    }
    return page;
}

/* The product has printed `name`, so `section` or the shared chapter must list it with `type`.
 * A NULL section stands for any. Returns the type as the page has it. */
static const char *tick_off(reference *page, const char *section, const char *name,
                            const char *type)
{
    const char *listed = NULL;
    for (entry *at = page->entries; at < page->entries + page->count; at++) {
        bool applies = section == NULL || strcmp(at->section, section) == 0 ||
                       strcmp(at->chapter, page->shared) == 0;
        if (applies && strcmp(at->name, name) == 0 && strstr(at->type, type) != NULL) {
            at->is_seen = true;
            listed = at->type;
        }
    }
    require(listed != NULL, "docs/%s lacks \"%s\" (%s) under \"%s\"", page->file, name, type,
            section != NULL ? section : "any heading");
    return listed;
}

static void assert_all_were_seen(const reference *page)
{
    for (const entry *at = page->entries; at < page->entries + page->count; at++)
        require(at->is_seen, "docs/%s lists \"%s\" under \"%s\", but this test never saw it",
                page->file, at->name, at->section);
}

static const char *const json_types[] = {
    [JSON_OBJECT] = "object",   [JSON_ARRAY] = "array", [JSON_STRING] = "string",
    [JSON_INTEGER] = "integer", [JSON_REAL] = "number", [JSON_TRUE] = "boolean",
    [JSON_FALSE] = "boolean",   [JSON_NULL] = "null",
};

/* Goes through every object within `root`, except those whose keys are data: "object of ...". */
static void tick_off_fields(reference *page, const char *section, json_t *root)
{
    json_t *queue = json_pack("[O]", root);
    for (size_t i = 0; i < json_array_size(queue); i++) {
        json_t *parent = json_array_get(queue, i);
        if (json_is_array(parent))
            json_array_extend(queue, parent);
        const char *name = NULL;
        json_t *value = NULL;
        json_object_foreach(parent, name, value)
        {
            const char *listed = tick_off(page, section, name, json_types[json_typeof(value)]);
            if (strstr(listed, "object of") == NULL)
                json_array_append(queue, value);
        }
    }
    json_decref(queue);
}

#define ETCD " $ETCD --pool shop"

/* In order, these print every field at least once. See set_the_scene() for the files. */
static const struct {
    const char *section;
    const char *command;
} json_runs[] = {
    {"ketama locate", "locate --explain '{acme}:1' -c cells.conf"},
    {"ketama locate --probe", "locate --probe 1-of-many -c modulo.conf"},
    {"ketama locate --probe", "locate --probe absent"},
    {"ketama check", "check cells.conf"},
    {"ketama check", "check modulo.conf"},
    {"ketama diff", "diff cells.conf cells.conf"},
    {"ketama diff", "diff ketama.conf cells.conf"},
    {"ketama pin, ketama server", "pin --dry-run"},
    {"ketama pin, ketama server", "server sync --dry-run two.list"},
    {"ketama status", "status -c cells.conf"},
    {"ketama status --proxy", "status --proxy $PROXY"},
    {"ketama migrate", "migrate modulo.conf ketama.conf"},
    {"ketama sweep", "sweep"},
    {"ketama detect", "detect -c modulo.conf"},
    {"ketama detect", "detect -c sorted.conf"},
    {"ketama handoff status", "handoff status -c east.conf"},
    {"ketama handoff", "handoff cancel --force -c east.conf"},
    {"ketama export", "export twemproxy --force"},
    {"ketama run --print", "run --print shell"},
    {"ketama balance", "balance --keys keys.log"},
    {"ketama balance", "balance --keys keys.log -c cells.conf"},
    {"ketama ring", "ring"},
    {"ketama compare", "compare"},
    {"ketama publish", "publish -c quick.conf" ETCD},
    {"ketama agent --once", "agent --once -c fetched/ketama.conf" ETCD},
    {"ketama clients", "clients" ETCD},
    {"ketama rollout", "rollout quicker.conf --yes --wait 1ms -c quick.conf" ETCD},
    {"ketama clients", "clients --forget gone" ETCD},
};

/* Three servers filled by modulo.conf, a proxy, and an etcd with the report of a silent agent. */
static void set_the_scene(void)
{
    test_fleet fleet = test_start_fleet(3);
    const char *servers = test_server_lines(&fleet, 0, 3, 0);
    const char *two = test_server_lines(&fleet, 0, 2, 0);
    const char *patient = "#: timeout = 20s\n";
    const char *modulo = test_format("%s#: algorithm = modulo\n", patient);
    test_write("ketama.conf", test_format("%s%s", patient, servers));
    test_write("sorted.conf", test_format("%s%s", modulo, servers));
    test_write("modulo.conf",
               test_format("%s%s%s", modulo, test_server_lines(&fleet, 2, 3, 0), two));
    test_write("cells.conf", "#: cell = east.conf\n#: namespace = warned,\n#: timeout = 20s\n");
    test_write("east.conf", test_format("#: handoff-to = ketama.conf\n%s%s", patient, two));
    test_write("quick.conf", test_format("#: reload-interval = 2ms\n%s", servers));
    test_write("quicker.conf", test_format("#: reload-interval = 1ms\n%s", servers));
    test_write("two.list",
               test_format("%s\n%s\n", fleet.servers[0]->address, fleet.servers[1]->address));
    test_write("keys.log", "hot\nhot\ncold\n");
    test_expect(0, "mkdir fetched");
    /* `run` looks for the stand-in beside the tool, and a build with a sanitizer has none. */
    test_expect(0, "mkdir -p tools/ketama lib/stand-in && cp \"$(command -v ketama)\" tools/ketama "
                   "&& touch lib/stand-in/libmemcached.so.11");

    ketama_client *client = test_open_file("modulo.conf", NULL);
    for (size_t i = 0; i < STORED_KEYS; i++)
        assert_status(test_set(client, test_format("%zu-of-many", i), "v"), KETAMA_OK);
    setenv("PROXY", test_start_proxy("ketama.conf", "")->address, 1);
    const test_etcd *etcd = test_start_etcd((test_etcd_options){0});
    test_etcdctl(etcd, "put /ketama/v1/shop/agents/gone {}");
    setenv("ETCD", etcd->flags, 1);
}

TEST(the_json_page_lists_each_field_that_is_printed_with_its_type_and_no_other)
{
    reference page = read_reference("ketama-json.5", "SHARED OBJECTS");
    set_the_scene();
    for (size_t i = 0; i < KT_COUNT(json_runs); i++) {
        test_outcome run = test_run("tools/ketama/ketama %s --json", json_runs[i].command);
        require(run.out_length > 0, "ketama %s: %s", json_runs[i].command, run.err);
        tick_off_fields(&page, json_runs[i].section, test_json(run.out));
    }
    assert_all_were_seen(&page);
}

static bool lists(const reference *page, const char *name)
{
    size_t i = 0;
    while (i < page->count && strcmp(page->entries[i].name, name) != 0)
        i++;
    return i < page->count;
}

/* These write JSON for etcd or for ketama's own files, and print none. */
static bool is_storage(const char *file)
{
    return kt_span_starts(kt_span_of(file), "etcd/") ||
           kt_span_is_among(kt_span_of(file), "fleet/ledger.c fleet/lock.c fleet/publication.c "
                                              "rollout/record.c");
}

/* What stands between the brackets of the call that starts at `call`. */
static kt_span arguments_of(const char *call)
{
    const char *start = call + strcspn(call, "(") + 1;
    const char *end = start;
    for (int depth = 1; depth > 0 && *end != '\0'; end++)
        depth += (*end == '(') - (*end == ')');
    return kt_span_between(start, end);
}

/* Each lower-case word in quotes, among the arguments of a `call`, is a field or one of its values.
 */
static void assert_literals_are_listed(const reference *page, const char *path, const char *call)
{
    const char *values = read_page(page->file);
    for (const char *at = test_read(path).start; (at = strstr(at, call)) != NULL; at++) {
        kt_span rest = arguments_of(at);
        for (kt_span code, literal;
             kt_span_split(rest, '"', &code, &rest) && kt_span_split(rest, '"', &literal, &rest);) {
            const char *word = text_of(literal);
            require(word[0] == '\0' || word[strspn(word, "abcdefghijklmnopqrstuvwxyz_")] != '\0' ||
                        lists(page, word) || strstr(values, test_format("\\fB%s\\fP", word)),
                    "docs/%s lacks \"%s\", which %s prints", page->file, word, path);
        }
    }
}

/* This finds a new field, or a new command's, that none of json_runs brings out. */
TEST(the_json_page_lists_each_field_that_the_source_names)
{
    reference page = read_reference("ketama-json.5", "SHARED OBJECTS");
    const char *folder = test_format("%s/tools/ketama/", test_source_dir);
    glob_t files;
    ck_assert_int_eq(glob(test_format("%s*/*.c", folder), 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        if (is_storage(files.gl_pathv[i] + strlen(folder)))
            continue;
        assert_literals_are_listed(&page, files.gl_pathv[i], "json_pack(");
        assert_literals_are_listed(&page, files.gl_pathv[i], "json_object_set");
    }
    globfree(&files);
}

static const char *scrape(const test_server *pages)
{
    static const char request[] = "GET /metrics HTTP/1.0\r\n\r\n";
    int connection = test_connect(pages);
    ck_assert_int_eq(write(connection, request, strlen(request)), (ssize_t)strlen(request));
    kt_buffer reply = {0};
    char block[4096];
    for (ssize_t length; (length = read(connection, block, sizeof block)) > 0;)
        kt_buffer_append(&reply, block, (size_t)length);
    close(connection);
    return test_keep(reply.data);
}

static void tick_off_metrics(reference *page, const char *text)
{
    for (kt_span line, rest = kt_span_of(text); kt_span_split(rest, '\n', &line, &rest);) {
        if (!kt_span_starts(line, "# TYPE "))
            continue;
        line = kt_span_skip(line, strlen("# TYPE "));
        const char *name = text_of(kt_span_next_word(&line));
        tick_off(page, NULL, name, text_of(kt_span_trim(line)));
    }
}

static void tick_off_stats(reference *page, const test_server *proxy, const char *command)
{
    kt_span rest = kt_span_of(test_ask(proxy, test_format("%s\r\n", command)));
    for (kt_span line; kt_span_split(rest, '\n', &line, &rest);) {
        if (kt_span_is(kt_span_next_word(&line), "STAT"))
            tick_off(page, command, text_of(kt_span_skip_all(kt_span_next_word(&line), "0:")), "");
    }
}

/* The proxy serves the client's metrics too. Some figures need a hot key, or a failed reload. */
TEST(the_metrics_page_lists_each_metric_and_statistic_and_no_other)
{
    reference page = read_reference("ketama-metrics.7", "PROXY METRICS");
    test_fleet fleet = test_start_fleet(1);
    test_write("ketama.conf", test_format("#: hot-keys = 1\n#: timeout = 20s\n%s",
                                          test_server_lines(&fleet, 0, 1, 0)));
    const test_server *pages = test_reserve_server();
    const test_server *proxy =
        test_start_proxy("ketama.conf", test_format("--metrics %s", pages->address));
    test_poll(test_ask(proxy, "get k k k k k k k k k k k k k k k k\r\n") != NULL &&
                  strstr(scrape(pages), "hot_key") != NULL,
              20 * KT_SECOND, KT_MILLISECOND, "no key became hot");
    test_replace("ketama.conf", "");
    kill(proxy->process, SIGHUP);
    test_poll(strstr(test_ask(proxy, "stats pool\r\n"), "reload_error") != NULL, 20 * KT_SECOND,
              10 * KT_MILLISECOND, "the reload did not fail");

    tick_off_metrics(&page, scrape(pages));
    tick_off_stats(&page, proxy, "stats");
    tick_off_stats(&page, proxy, "stats settings");
    tick_off_stats(&page, proxy, "stats pool");
    assert_all_were_seen(&page);
}

/* Each search prints names from the source, which the page must have in bold. */
static const struct {
    const char *page, *search;
} named_in_source[] = {
    {"ketama.conf.5", "grep -ohP '^    \\{\"\\K[a-z-]+' tools/ketama/poolfile/review_rules.c"},
    {"ketama.1.in", "grep -ohP 'getenv\\(\"\\K\\w+' lib/*/*.c tools/ketama/*/*.c"},
};

TEST_EACH(the_pages_name_every_warning_and_environment_variable, KT_COUNT(named_in_source))
{
    const char *page = read_page(named_in_source[row].page);
    kt_span names = kt_span_of(
        test_expect(0, "cd '%s' && %s", test_source_dir, named_in_source[row].search).out);
    for (kt_span name; kt_span_split(names, '\n', &name, &names);)
        require(strstr(page, test_format("\\fB%s\\fP", text_of(name))) != NULL, "docs/%s lacks %s",
                named_in_source[row].page, text_of(name));
}

TEST(groff_has_no_complaint_about_the_reference_pages)
{
    test_outcome run =
        test_expect(0, "cd '%s/docs' && groff -man -ww -z -Tutf8 ketama-json.5 ketama-metrics.7",
                    test_source_dir);
    ck_assert_str_eq(run.err, "");
}
