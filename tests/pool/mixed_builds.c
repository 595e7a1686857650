/* libketama-client loads only beside a libketama that was built from the same sources. */
#include "support/command.h"

#include <dlfcn.h>

/* Links libketama again, with the version script that make writes for a copy of the sources. */
static void link_core_after(const char *edit)
{
    test_expect(0, "mkdir copy lib && cp -R '%s/lib' '%s/include' copy && chmod -R u+w copy && %s",
                test_source_dir, test_source_dir, edit);
    test_expect(0, "makefile=$TEST_BUILD_DIR/Makefile && MAKEFLAGS= make -f \"$makefile\" "
                   "-o \"$makefile\" srcdir=copy VPATH=copy lib/libketama.map");
    test_expect(0, "cc -shared -pthread -o libketama.so.1 -Wl,-soname,libketama.so.1 "
                   "-Wl,--version-script=lib/libketama.map -Wl,--whole-archive "
                   "\"$TEST_BUILD_DIR/lib/.libs/libcore.a\" -Wl,--no-whole-archive "
                   "$(pkg-config --libs libcrypto zlib)");
}

static void *load_client_beside_it(void)
{
    require(dlopen("./libketama.so.1", RTLD_NOW) != NULL, "%s", dlerror());
    return dlopen(test_format("%s/lib/.libs/libketama-client.so.1", test_build_dir), RTLD_LAZY);
}

TEST(the_same_sources_in_another_folder_give_libraries_that_load_together)
{
    link_core_after("true");
    require(load_client_beside_it() != NULL, "%s", dlerror());
}

static const char *const edited[] = {"lib/pool/reloader.h", "lib/pool/pool.c",
                                     "include/ketama/status.h"};

TEST_EACH(libraries_from_different_sources_fail_to_load, KT_COUNT(edited))
{
    link_core_after(test_format("echo >>copy/%s", edited[row]));
    ck_assert_ptr_null(load_client_beside_it());
    assert_contains(dlerror(), "KETAMA_PRIVATE_");
}
