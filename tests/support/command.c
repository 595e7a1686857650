#include "support/command.h"

#include "support/files.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIGNALLED = 128, NOT_RUN = 127 };

pid_t test_spawn(const char *command)
{
    pid_t process = fork();
    require(process >= 0, "cannot fork");
    if (process == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execl("/bin/sh", "sh", "-c", command, (char *)NULL);
        _exit(NOT_RUN);
    }
    return process;
}

int test_wait(pid_t process)
{
    int status = 0;
    while (waitpid(process, &status, 0) < 0)
        require(errno == EINTR, "cannot wait for process %d", (int)process);
    return WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALLED + WTERMSIG(status);
}

__attribute__((format(printf, 2, 0))) static test_outcome run(const char **command,
                                                              const char *format, va_list args)
{
    char *text = NULL;
    *command = test_keep(vasprintf(&text, format, args) >= 0 ? text : NULL);
    /* Outside the scratch folder, where a test may look for stray files. */
    const char *out = test_format("../out-%d", (int)gettid());
    const char *err = test_format("../err-%d", (int)gettid());
    int status =
        test_wait(test_spawn(test_format("exec </dev/null >%s 2>%s\n%s", out, err, *command)));
    kt_span printed = test_read(out);
    return (test_outcome){status, printed.start, printed.length, test_read(err).start};
}

test_outcome test_run(const char *format, ...)
{
    const char *command = NULL;
    va_list args;
    va_start(args, format);
    test_outcome result = run(&command, format, args);
    va_end(args);
    return result;
}

test_outcome test_expect(int status, const char *format, ...)
{
    const char *command = NULL;
    va_list args;
    va_start(args, format);
    test_outcome result = run(&command, format, args);
    va_end(args);
    require(result.status == status, "%.400s\nexited with %d, not %d:\n%.1200s%.1600s", command,
            result.status, status, result.out, result.err);
    return result;
}

json_t *test_json(const char *text)
{
    static json_t *parsed;
    json_error_t error;
    json_t *value = json_loads(text, JSON_ALLOW_NUL, &error);
    require(value != NULL, "not JSON (%s):\n%.1500s", error.text, text);
    if (parsed == NULL)
        parsed = json_array();
    json_array_append_new(parsed, value);
    return value;
}

double test_json_number(const json_t *object, const char *key)
{
    const json_t *number = json_object_get(object, key);
    require(json_is_number(number), "the JSON has no number \"%s\"", key);
    return json_number_value(number);
}
