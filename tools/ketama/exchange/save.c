#include "exchange/save.h"

#include "base/diag.h"
#include "locked_file.h"
#include "output.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool fill(FILE *file, kt_span text)
{
    mode_t mask = umask(0);
    umask(mask);
    return fchmod(fileno(file), DEFFILEMODE & ~mask) == 0 &&
           fwrite(text.start, 1, text.length, file) == text.length && fflush(file) == 0 &&
           fsync(fileno(file)) == 0;
}

/* Unlike rename(), link() fails if another program has made the file meanwhile. */
static bool create(const char *path, kt_span text)
{
    char *temporary = cli_need(kt_path_beside(path, ".ketama-XXXXXX"));
    int descriptor = mkstemp(temporary);
    FILE *file = descriptor >= 0 ? cli_need(fdopen(descriptor, "w")) : NULL;
    bool done = file != NULL && fill(file, text) && link(temporary, path) == 0;
    if (!done)
        cli_fail(CLI_BAD_INPUT, "cannot write %s: %s", path, kt_errno_text(errno));
    if (file != NULL) {
        fclose(file);
        unlink(temporary);
    }
    free(temporary);
    return done;
}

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
    return (exists ? replace(path, text) : create(path, text)) ? CLI_DONE : CLI_BAD_INPUT;
}
