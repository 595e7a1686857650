#include "poolfile/save.h"

#include "cli/output.h"
#include "poolfile/locked_file.h"

#include <sys/stat.h>
#include <unistd.h>

static bool replace(const char *path, kt_span text)
{
    cli_locked_file file;
    bool done = cli_file_lock(&file, path) && cli_file_replace(&file, text);
    cli_file_unlock(&file);
    return done;
}

cli_exit cli_save_file(const char *path, kt_span text, bool may_replace)
{
    bool exists = access(path, F_OK) == 0;
    if (exists && !may_replace)
        return cli_fail(CLI_NEGATIVE, "%s exists; add --force to replace it", path);
    return (exists ? replace(path, text) : cli_file_create(path, text)) ? CLI_DONE : CLI_BAD_INPUT;
}

bool cli_read_regular_file(const char *path, kt_buffer *contents)
{
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISREG(facts.st_mode) &&
           kt_file_read(path, contents, NULL, NULL) == KETAMA_OK;
}

bool cli_file_equals(const char *path, kt_span text)
{
    kt_buffer found = {0};
    bool same = cli_read_regular_file(path, &found) && kt_span_equal(kt_buffer_span(&found), text);
    kt_buffer_clear(&found);
    return same;
}
