#include "run/environment.h"

#include "config/file.h"
#include "poolfile/load.h"
#include "poolfile/review.h"
#include "run/library.h"

#include <stdlib.h>
#include <unistd.h>

static void add(run_environment *environment, const char *name, const kt_buffer *value)
{
    environment->variables[environment->count++] =
        (run_variable){name, cli_need(value->failed ? NULL : value->data)};
}

/* The loader splits the list at spaces and at colons. */
static kt_span next_entry(const char **list)
{
    *list += strspn(*list, " :");
    kt_span entry = {*list, strcspn(*list, " :")};
    *list += entry.length;
    return entry;
}

static bool is_a_libmemcached(kt_span entry)
{
    const char *slash = memrchr(entry.start, '/', entry.length);
    return kt_span_starts(slash != NULL ? kt_span_between(slash + 1, kt_span_end(entry)) : entry,
                          "libmemcached.so");
}

/* The others stay in front, where a sanitizer's runtime must be. But of two libraries with one
 * soname a program gets the first, so another libmemcached has to go. */
void run_add_library(run_environment *environment, const char *library, const char *inherited)
{
    kt_buffer list = {0};
    for (kt_span entry; inherited != NULL && (entry = next_entry(&inherited)).length > 0;) {
        if (!is_a_libmemcached(entry))
            kt_buffer_printf(&list, "%.*s:", (int)entry.length, entry.start);
        else if (!kt_span_is(entry, library))
            cli_warn("%s replaces %.*s in " RUN_PRELOAD, library, KT_SPAN_ARGS(entry));
    }
    kt_buffer_printf(&list, "%s", library);
    add(environment, RUN_PRELOAD, &list);
}

static bool review_file(const char *path)
{
    kt_stamp stamp = kt_stamp_of(path);
    if (kt_stamp_is_special(&stamp)) {
        cli_fail(CLI_BAD_INPUT,
                 "%s is not a regular file, so the program cannot reload it; save the pool to a "
                 "file, and give that path",
                 path);
        return false;
    }
    kt_route_table routes;
    bool valid = cli_load_route_table(&routes, path);
    if (valid)
        cli_warn_of_files(&routes, kt_span_of(""));
    kt_route_table_clear(&routes);
    return valid;
}

/* The working directory by the name that the shell came to it by, since a deploy may swap a link
 * on the way there too. */
static char *working_directory(void)
{
    char *folder = get_current_dir_name();
    if (folder == NULL || folder[0] == '/')
        return folder;
    free(folder);
    return getcwd(NULL, 0);
}

bool run_add_pool_file(run_environment *environment, const char *path)
{
    if (!review_file(path))
        return false;
    kt_buffer absolute = {0};
    if (path[0] != '/') {
        char *folder = working_directory();
        if (folder == NULL) {
            cli_fail(CLI_BAD_INPUT,
                     "cannot find the working directory; give %s as an absolute path", path);
            return false;
        }
        kt_buffer_printf(&absolute, "%s/", strcmp(folder, "/") != 0 ? folder : "");
        free(folder);
    }
    kt_buffer_printf(&absolute, "%s", kt_span_starts(kt_span_of(path), "./") ? path + 2 : path);
    add(environment, RUN_ALL, &absolute);
    return true;
}

void run_environment_clear(run_environment *environment)
{
    while (environment->count > 0)
        free(environment->variables[--environment->count].value);
}
