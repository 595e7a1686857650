/* The tool finds the library from where it is itself. */
#include "tree.h"

#include "run/folders.h"

static void assert_finds(const char *tool, const char *library)
{
    ck_assert_str_eq(test_expect(0, "env -u LD_PRELOAD '%s' run -- printenv LD_PRELOAD", tool).out,
                     test_format("%s\n", library));
}

TEST(an_installation_is_found_under_any_root_and_through_a_link)
{
    const char *library = tree_plant_library(test_format("staged%s", run_pkglibdir));
    const char *tool = tree_plant_tool(test_format("staged%s", run_bindir));
    assert_finds(tool, library);
    test_expect(0, "ln -s '%s' link", tool);
    assert_finds("./link", library);
}

TEST(a_build_without_the_library_says_so_and_takes_no_other)
{
    const char *tool = tree_plant_tool("build/tools/ketama");
    const char *message = test_expect(2, "%s run -- true", tool).err;
    assert_contains(message, tree_path("build/lib/stand-in/libmemcached.so.11: No such file"));
    assert_contains(message, "--disable-shared");
}

/* Whether or not one is installed, the tool names it: in its output or in its error. */
TEST(a_tool_on_its_own_looks_only_where_the_library_is_installed)
{
    const char *tool = tree_plant_tool("shared/downloads");
    tree_plant_library("lib/stand-in");
    tree_plant_library("shared/lib/ketama");
    const char *said = test_run("%s run --print shell 2>&1", tool).out;
    assert_contains(said, test_format("%s/libmemcached.so.11", run_pkglibdir));
    assert_lacks(said, tree_path(""));
}

static const char *const odd_roots[] = {"two words", "a:b", "$LIB"};

TEST_EACH(a_path_that_the_loader_would_misread_is_refused, KT_COUNT(odd_roots))
{
    const char *tool = tree_plant_tool(test_format("%s/tools/ketama", odd_roots[row]));
    const char *library = tree_plant_library(test_format("%s/lib/stand-in", odd_roots[row]));
    assert_contains(test_expect(2, "'%s' run -- true", tool).err,
                    test_format("%s cannot go in LD_PRELOAD", library));
}
