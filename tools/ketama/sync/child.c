#include "sync/child.h"

#include "base/diag.h"
#include "config/text.h"
#include "daemon/log.h"
#include "transport/transport.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* A deploy command may leave something running that keeps the pipe open, so its end is not enough.
 */
#define LOOK_INTERVAL (200 * KT_MILLISECOND)
#define GRACE (5 * KT_SECOND)

static const struct {
    const char *prefix;
    cli_level level;
} prefixes[] = {
    {"ketama: ", CLI_ERROR}, {"warning: ", CLI_WARNING}, {"note: ", CLI_INFO}, {"", CLI_INFO}};

typedef struct output {
    int pipe; /* -1 after its end */
    char line[PIPE_BUF / 2];
    size_t length;
} output;

static void log_line(output *from)
{
    kt_span line = kt_span_trim((kt_span){from->line, from->length});
    size_t row = 0;
    while (!kt_span_starts(line, prefixes[row].prefix))
        row++;
    line = kt_span_skip(line, strlen(prefixes[row].prefix));
    if (line.length > 0)
        cli_log(prefixes[row].level, "%.*s", (int)line.length, line.start);
    from->length = 0;
}

/* Logs the whole lines of one read. A pipe holds no more than the block. */
static void relay(output *from)
{
    char block[64 << 10];
    ssize_t count = read(from->pipe, block, sizeof block);
    for (ssize_t i = 0; i < count; i++) {
        bool ends_line = block[i] == '\n' || block[i] == '\r';
        if (!ends_line)
            from->line[from->length++] = block[i];
        if (ends_line || from->length == sizeof from->line)
            log_line(from);
    }
    if (count == 0) {
        close(from->pipe);
        from->pipe = -1;
    }
}

static void become_child(pid_t parent, int out)
{
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(EXIT_FAILURE);
    dup2(out, STDOUT_FILENO);
    dup2(out, STDERR_FILENO);
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static int supervise(pid_t child, output *from, int stop)
{
    kt_time kill_at = KT_NEVER;
    int status = 0;
    pid_t ended = 0;
    while ((ended = waitpid(child, &status, WNOHANG)) == 0) {
        struct pollfd waits[] = {{.fd = from->pipe, .events = POLLIN},
                                 {.fd = kill_at == KT_NEVER ? stop : -1, .events = POLLIN}};
        kt_poll_until(waits, KT_COUNT(waits),
                      kt_now() + (from->pipe >= 0 ? LOOK_INTERVAL : KT_MILLISECOND));
        if (waits[0].revents != 0)
            relay(from);
        if (waits[1].revents != 0) {
            kill(-child, SIGTERM);
            kill_at = kt_now() + GRACE;
        }
        if (kt_now() > kill_at)
            kill(-child, SIGKILL);
    }
    if (from->pipe >= 0)
        relay(from);
    log_line(from);
    return ended == child && WIFEXITED(status) ? WEXITSTATUS(status) : CLI_CHILD_LOST;
}

int cli_run_child(int (*work)(void *context), void *context, int stop)
{
    int ends[2] = {-1, -1};
    pid_t parent = getpid();
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child == 0) {
        become_child(parent, ends[1]);
        exit(work(context));
    }
    if (child < 0)
        cli_log(CLI_ERROR, "cannot start a process for the rollout: %s", kt_errno_text(errno));
    close(ends[1]);
    output from = {.pipe = ends[0]};
    int result = CLI_CHILD_LOST;
    if (child > 0) {
        setpgid(child, child); /* as the child does: either may be first */
        fcntl(from.pipe, F_SETFL, O_NONBLOCK);
        result = supervise(child, &from, stop);
    }
    close(from.pipe);
    return result;
}
