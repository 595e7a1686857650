#include "daemon/log.h"

#include "base/clock.h"
#include "base/secret.h"
#include "cli/output.h"

#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

/* A pipe that has room takes PIPE_BUF bytes whole, and at once. */
enum { MESSAGE_SIZE = 2048, LINE_SIZE = PIPE_BUF };

static const struct {
    const char *word;
    int priority;
} levels[] = {
    [CLI_INFO] = {"info", LOG_INFO},
    [CLI_WARNING] = {"warning", LOG_WARNING},
    [CLI_ERROR] = {"error", LOG_ERR},
};

static pthread_mutex_t writing = PTHREAD_MUTEX_INITIALIZER;
static uint64_t lost_lines;

/* The variable alone does not tell: it is inherited even if standard error is redirected. */
static bool is_journal(void)
{
    const char *announced = getenv("JOURNAL_STREAM");
    struct stat stream;
    if (announced == NULL || fstat(STDERR_FILENO, &stream) != 0)
        return false;
    char actual[2 * KT_DECIMAL_SIZE + 2];
    snprintf(actual, sizeof actual, "%ju:%ju", (uintmax_t)stream.st_dev, (uintmax_t)stream.st_ino);
    return strcmp(announced, actual) == 0;
}

static void put_prefix(FILE *out, cli_level level)
{
    if (is_journal()) {
        fprintf(out, "<%d>", levels[level].priority);
        return;
    }
    struct timespec now = kt_timespec_of(kt_wall_time());
    struct tm utc = {0};
    char date[32] = "";
    if (gmtime_r(&now.tv_sec, &utc) != NULL)
        strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", &utc);
    fprintf(out, "%s.%03dZ %s: ", date, (int)(now.tv_nsec / KT_MILLISECOND), levels[level].word);
}

/* O_NONBLOCK would be simpler, but it would reach every process that shares the stream. */
static bool write_if_room(const char *line, size_t length)
{
    struct pollfd stream = {.fd = STDERR_FILENO, .events = POLLOUT};
    return poll(&stream, 1, 0) == 1 && stream.revents == POLLOUT &&
           write(STDERR_FILENO, line, length) == (ssize_t)length;
}

static bool write_line(cli_level level, const char *message)
{
    char line[LINE_SIZE] = "";
    FILE *out = fmemopen(line, sizeof line - 1, "w");
    if (out == NULL)
        return false;
    put_prefix(out, level);
    cli_put_text(out, kt_span_of(message));
    fclose(out);
    size_t length = strlen(line);
    line[length++] = '\n';
    return write_if_room(line, length);
}

static void report_lost_lines(void)
{
    char message[96];
    snprintf(message, sizeof message, "log lines lost while standard error was full: %" PRIu64,
             lost_lines);
    if (write_line(CLI_WARNING, message))
        lost_lines = 0;
}

void cli_log(cli_level level, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    char shown[MESSAGE_SIZE];
    kt_hide_passwords(kt_span_of(message), shown, sizeof shown);

    pthread_mutex_lock(&writing);
    if (lost_lines > 0)
        report_lost_lines();
    if (!write_line(level, shown))
        lost_lines++;
    pthread_mutex_unlock(&writing);
}
