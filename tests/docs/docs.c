/* The C client's example runs, and the manual keeps up with the product. */
#include "base/buffer.h"
#include "config/directive.h"
#include "placement/algorithms.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"

#include <ctype.h>
#include <glob.h>
#include <unistd.h>

static const char *source(const char *path)
{
    return test_read(test_format("%s/%s", test_source_dir, path)).start;
}

TEST(the_clients_example_stores_and_reads_a_value)
{
    assert_contains(source("docs/client.md"),
                    test_format("```c\n%s```\n", source("docs/examples/hello.c")));
    assert_contains(test_expect(1, "%s/tests/docs/hello", test_build_dir).out, "cannot open");
    test_fleet fleet = test_start_fleet(3);
    test_write("ketama.conf", test_server_lines(&fleet, 0, 3, 0));
    ck_assert_str_eq(test_expect(0, "%s/tests/docs/hello", test_build_dir).out, "Ada\n");
    ck_assert_str_eq(test_expect(0, "ketama get user:42").out, "Ada");
}

TEST(the_tools_man_page_is_up_to_date)
{
    test_expect(0,
                "cd '%s/docs' && ./write-man-page ketama | diff ketama.1 - || "
                "{ echo 'run docs/write-man-page'; exit 1; }",
                test_source_dir);
}

/* As one long line for each paragraph. groff must have no complaint. */
static const char *rendered(const char *page)
{
    test_outcome text = test_expect(0, "groff -man -ww -Tascii -P-cbou -rLL=2000n '%s/docs/%s'",
                                    test_source_dir, page);
    ck_assert_str_eq(text.err, "");
    return text.out;
}

TEST(the_man_pages_name_every_directive_dialect_and_algorithm)
{
    assert_contains(rendered("ketama.1"), "ketama server add [options] ADDRESS [WEIGHT]");
    const char *page = rendered("ketama.conf.5");
    for (kt_directive_id id = 0; id < KT_DIRECTIVE_COUNT; id++)
        assert_contains(page, test_format("\n       %s = ", kt_directive_of(id)->name));
    for (size_t i = 0; i < kt_dialect_count; i++)
        assert_contains(page, kt_dialects[i].name);
    for (size_t i = 0; i < kt_algorithm_count; i++)
        assert_contains(page, kt_algorithms[i]->name);
}

/* Each heading's anchor, as Markdown viewers spell it, followed by ")". */
static const char *anchors_in(const char *path)
{
    kt_buffer anchors = {0};
    for (const char *at = test_read(path).start; (at = strstr(at, "\n##")) != NULL;) {
        kt_buffer_printf(&anchors, "#");
        for (at += strspn(at, "\n# "); *at != '\n' && *at != '\0'; at++) {
            if (isalnum((unsigned char)*at) || strchr(" -_", *at) != NULL)
                kt_buffer_printf(&anchors, "%c", *at == ' ' ? '-' : tolower((unsigned char)*at));
        }
        kt_buffer_printf(&anchors, ")");
    }
    return anchors.data != NULL ? test_keep(anchors.data) : "";
}

static void assert_links_lead_somewhere(const char *path)
{
    int folder = (int)(strrchr(path, '/') - path);
    for (const char *link = test_read(path).start; (link = strstr(link, "](")) != NULL;) {
        link += 2;
        int name = (int)strcspn(link, ")#");
        const char *target = name > 0 ? test_format("%.*s/%.*s", folder, path, name, link) : path;
        require(access(target, R_OK) == 0, "%s links to %s", path, target);
        const char *anchor = test_format("%.*s", (int)strcspn(link + name, ")") + 1, link + name);
        require(anchor[0] != '#' || strstr(anchors_in(target), anchor) != NULL, "%s links to (%s%s",
                path, target, anchor);
    }
}

TEST_EACH(the_readme_lists_every_page_and_every_link_leads_somewhere, 2)
{
    glob_t pages;
    const char *folder = row == 0 ? "docs" : "docs/guides";
    ck_assert_int_eq(glob(test_format("%s/%s/*.md", test_source_dir, folder), 0, NULL, &pages), 0);
    assert_links_lead_somewhere(test_format("%s/README", test_source_dir));
    for (size_t i = 0; i < pages.gl_pathc; i++) {
        assert_contains(source("README"),
                        test_format("(%s%s)", folder, strrchr(pages.gl_pathv[i], '/')));
        assert_links_lead_somewhere(pages.gl_pathv[i]);
    }
    globfree(&pages);
}

/* The row of the folder that `path` starts with. */
static const char *folder_row(const char *page, const char *path)
{
    const char *row = strstr(page, test_format("| `lib/%.*s` |", (int)strcspn(path, "/"), path));
    require(row != NULL, "docs/architecture.md lacks the folder of %.20s", path);
    return row;
}

TEST(a_library_folder_includes_only_those_above_it_in_the_architecture_page)
{
    const char *page = source("docs/architecture.md");
    glob_t files;
    ck_assert_int_eq(glob(test_format("%s/lib/*/*.[ch]", test_source_dir), 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        const char *name = files.gl_pathv[i] + strlen(test_source_dir) + strlen("/lib/");
        const char *own = folder_row(page, name);
        const char *text = test_read(files.gl_pathv[i]).start;
        while ((text = strstr(text, "#include \"")) != NULL) {
            text += strlen("#include \"");
            require(folder_row(page, text) <= own, "%s includes %.20s", name, text);
        }
    }
    globfree(&files);
}

/* Writes a line "FROM TO" for each include under `top`. Both names end before the first of `ends`.
 */
static void write_includes(const char *path, const char *top, const char *ends)
{
    glob_t files;
    const char *folder = test_format("%s/%s/", test_source_dir, top);
    ck_assert_int_eq(glob(test_format("%s*.[ch]", folder), 0, NULL, &files), GLOB_NOMATCH);
    globfree(&files);
    ck_assert_int_eq(glob(test_format("%s*/*.[ch]", folder), 0, NULL, &files), 0);
    kt_buffer pairs = {0};
    for (size_t i = 0; i < files.gl_pathc; i++) {
        const char *name = files.gl_pathv[i] + strlen(folder);
        const char *text = test_read(files.gl_pathv[i]).start;
        while ((text = strstr(text, "#include \"")) != NULL) {
            text += strlen("#include \"");
            require(text[strcspn(text, "/\"")] == '/', "%s includes %.20s without its folder", name,
                    text);
            kt_buffer_printf(&pairs, "%.*s %.*s\n", (int)strcspn(name, ends), name,
                             (int)strcspn(text, ends), text);
        }
    }
    test_write_bytes(path, kt_buffer_span(&pairs));
    kt_buffer_clear(&pairs);
    globfree(&files);
}

/* A .c file and its header count as one. tsort fails on a circle, and names its members. */
TEST_EACH(the_tools_folders_and_files_include_each_other_in_no_circle, 2)
{
    write_includes("pairs", "tools/ketama", row == 0 ? "/" : ".");
    assert_contains(test_expect(0, "tsort pairs").out, row == 0 ? "poolfile\n" : "cli/output\n");
}

TEST(the_librarys_files_include_each_other_in_no_circle)
{
    write_includes("pairs", "lib", ".");
    assert_contains(test_expect(0, "tsort pairs").out, "engine/driver\n");
}

TEST(policy_has_no_clock_lock_or_socket_of_its_own)
{
    static const char *const banned[] = {"kt_now",   "kt_wall_time", "kt_this_moment", "kt_lock",
                                         "pthread_", "kt_stream",    "kt_send"};
    glob_t files;
    ck_assert_int_eq(glob(test_format("%s/lib/policy/*.[ch]", test_source_dir), 0, NULL, &files),
                     0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        for (size_t word = 0; word < KT_COUNT(banned); word++)
            require(strstr(test_read(files.gl_pathv[i]).start, banned[word]) == NULL, "%s uses %s",
                    files.gl_pathv[i], banned[word]);
    }
    globfree(&files);
}
