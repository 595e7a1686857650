#include "rollout/origin.h"

#include "cli/output.h"
#include "live/format.h"
#include "poolfile/claim.h"
#include "poolfile/save.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#define SUFFIX "etcd"
#define HEADING "ketama copy 1: "

cli_exit cli_mark_as_copy(const char *path, const char *pool)
{
    char *mark = cli_hidden_beside_target(path, SUFFIX);
    char *line = cli_format(HEADING "%s\n", pool);
    kt_span text = kt_span_of(line);
    cli_exit status = cli_file_equals(mark, text) ? CLI_DONE : cli_save_file(mark, text, true);
    free(line);
    free(mark);
    return status;
}

/* See fleet/workroom.h. One that only another user may open counts as held. */
bool cli_agent_keeps(const char *path)
{
    char *workroom = cli_hidden_beside(path, "agent");
    int folder = open(workroom, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool is_held = folder >= 0 ? flock(folder, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK
                               : errno == EACCES;
    if (folder >= 0)
        close(folder);
    free(workroom);
    return is_held;
}

cli_exit cli_require_original(const char *path)
{
    if (cli_agent_keeps(path))
        return cli_fail(CLI_NEGATIVE,
                        "an agent keeps %s the same as a pool in etcd, and would undo each step. "
                        "Give --etcd and --pool to roll out through etcd",
                        path);
    char *mark = cli_hidden_beside_target(path, SUFFIX);
    kt_buffer line = {0};
    cli_exit status = CLI_DONE;
    if (cli_read_regular_file(mark, &line)) {
        kt_span pool = kt_span_skip(kt_buffer_span(&line), KT_MIN(line.length, strlen(HEADING)));
        pool.length -= kt_span_ends(pool, "\n");
        status = cli_fail(
            CLI_NEGATIVE,
            "%s is a copy of a pool in etcd, so hosts would not see changes to it. Give --etcd and "
            "--pool %.*s. If no host follows that pool any more, remove %s instead",
            path, KT_SPAN_ARGS(pool), mark);
    }
    kt_buffer_clear(&line);
    free(mark);
    return status;
}
