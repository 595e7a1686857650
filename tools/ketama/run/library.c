#include "run/library.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/output.h"
#include "run/folders.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* Takes the last name off a path. It is empty when only slashes were left. */
static kt_span take_last_name(kt_span *path)
{
    while (path->length > 0 && path->start[path->length - 1] == '/')
        path->length--;
    const char *end = kt_span_end(*path);
    while (path->length > 0 && path->start[path->length - 1] != '/')
        path->length--;
    return kt_span_between(kt_span_end(*path), end);
}

static kt_span take_first_name(kt_span *path)
{
    kt_span name = {0};
    while (name.length == 0 && path->length > 0)
        kt_span_split(*path, '/', &name, path);
    return name;
}

/* Takes the names of `ending` off the end of `path`, if it ends with them. */
static bool take_ending(kt_span *path, kt_span ending)
{
    for (kt_span name; (name = take_last_name(&ending)).length > 0;) {
        if (!kt_span_equal(name, take_last_name(path)))
            return false;
    }
    return true;
}

/* Leaves what follows the folder that both are in, such as the prefix. */
static void drop_shared_folder(kt_span *a, kt_span *b)
{
    kt_span rest_of_a = *a;
    kt_span rest_of_b = *b;
    while (rest_of_a.length > 0 &&
           kt_span_equal(take_first_name(&rest_of_a), take_first_name(&rest_of_b))) {
        *a = rest_of_a;
        *b = rest_of_b;
    }
}

/* `root` is empty, or ends with a slash. */
static char *library_under(kt_span root, kt_span folder)
{
    kt_buffer path = {0};
    root = root.length > 0 ? root : kt_span_of("/");
    kt_buffer_append(&path, root.start, root.length);
    for (kt_span name; (name = take_first_name(&folder)).length > 0;)
        kt_buffer_printf(&path, "%.*s/", (int)name.length, name.start);
    kt_buffer_printf(&path, RUN_LIBRARY_NAME);
    return cli_need(path.failed ? NULL : path.data);
}

static char *configured_library(void)
{
    return library_under(kt_span_of(""), kt_span_of(run_pkglibdir));
}

/* A tree may have been moved whole, as DESTDIR does. The tool's folder must have the name that it
 * would have there: beside any other, the same way could lead to a stranger's file. */
static char *library_of_tree(kt_span tool, kt_span tool_folder, kt_span library_folder)
{
    drop_shared_folder(&tool_folder, &library_folder);
    take_last_name(&tool);
    return take_ending(&tool, tool_folder) ? library_under(tool, library_folder) : NULL;
}

static char *library_of_build(kt_span tool)
{
    return library_of_tree(tool, kt_span_of("tools/ketama"), kt_span_of("lib/stand-in"));
}

/* The configured place serves a tool that was copied alone, or that is under a linked folder. */
static char *library_of_installation(kt_span tool)
{
    char *nearby = library_of_tree(tool, kt_span_of(run_bindir), kt_span_of(run_pkglibdir));
    char *configured = configured_library();
    bool is_nearby = nearby != NULL && (access(nearby, F_OK) == 0 || access(configured, F_OK) != 0);
    free(is_nearby ? configured : nearby);
    return is_nearby ? nearby : configured;
}

/* The loader only warns of a library that it cannot open, and starts the program without it. */
static bool can_be_preloaded(const char *library)
{
    if (access(library, R_OK) != 0) {
        int error = errno;
        cli_fail(CLI_BAD_INPUT, "cannot read the stand-in library %s: %s%s", library,
                 kt_errno_text(error),
                 error == ENOENT ? "; install the stand-in. A build with --disable-shared or a "
                                   "sanitizer does not include it"
                                 : "");
        return false;
    }
    if (strpbrk(library, " :$") != NULL) {
        cli_fail(CLI_BAD_INPUT,
                 "%s cannot go in LD_PRELOAD, which has no way to quote a space, a colon or a "
                 "dollar sign; install ketama under a path without those characters",
                 library);
        return false;
    }
    return true;
}

char *run_find_library(void)
{
    char *own_path = realpath("/proc/self/exe", NULL);
    kt_span tool = kt_span_of(own_path != NULL ? own_path : "");
    char *library = library_of_build(tool);
    if (library == NULL)
        library = library_of_installation(tool);
    free(own_path);
    if (can_be_preloaded(library))
        return library;
    free(library);
    return NULL;
}
