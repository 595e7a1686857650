#include "rollout/deploy.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "cli/figures.h"
#include "cli/output.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define POLL_GAP (10 * KT_MILLISECOND)

enum { VARIABLES = 3, SHELL_WORDS = 4 };

/* Leads the command's process group, and kills it once this process is gone, however that ends. */
typedef struct keeper {
    pid_t process;
    int lifeline; /* the end of a pipe that only this process has */
} keeper;

static bool start_keeper(keeper *guard)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    *guard = (keeper){fork(), ends[1]};
    if (guard->process == 0) {
        close(ends[1]);
        setpgid(0, 0);
        for (char byte; read(ends[0], &byte, 1) < 0 && errno == EINTR;)
            continue;
        kill(-getpid(), SIGKILL);
        _exit(EXIT_FAILURE);
    }
    close(ends[0]);
    if (guard->process < 0)
        close(ends[1]);
    else
        setpgid(guard->process, guard->process);
    return guard->process > 0;
}

static void reap(pid_t process)
{
    while (waitpid(process, NULL, 0) < 0 && errno == EINTR)
        continue;
}

/* After a success, what the command left running stays, as a shared ssh connection should. */
static void end_keeper(const keeper *guard, bool with_group)
{
    kill(with_group ? -guard->process : guard->process, SIGKILL);
    reap(guard->process);
    close(guard->lifeline);
}

/* A program's name alone is given the files, as it would be by hand. */
static bool is_one_word(const char *command)
{
    return command[strcspn(command, " \t\n;&|<>()$`#=")] == '\0';
}

static int spawn_in_group(pid_t *process, pid_t group, const char *const *words)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    /* A daemon that rolls out has signals blocked or ignored, which the command must not inherit.
     */
    sigset_t signals;
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigaddset(&signals, SIGPIPE);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setpgroup(&attributes, group);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
                                              POSIX_SPAWN_SETSIGDEF);
    char *const *arguments = NULL;
    memcpy(&arguments, &words, sizeof arguments); /* it does not write to them */
    int error = posix_spawn(process, words[0], &actions, &attributes, arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* A command would take "-a" for an option, and rsync or scp "a:b" for a file on the host "a". */
static const char *lead_for(const char *path)
{
    return path[0] == '-' || path[strcspn(path, ":/")] == ':' ? "./" : "";
}

/* Gives 0 or an errno. */
static int spawn(pid_t *process, pid_t group, const cli_deployment *deployment)
{
    kt_buffer variables[VARIABLES] = {0};
    kt_buffer_printf(&variables[0], "KETAMA_STEP=%d", deployment->step);
    kt_buffer_printf(&variables[1], "KETAMA_FINGERPRINT=%s",
                     cli_fingerprint(deployment->fingerprint));
    kt_buffer *paths = cli_need(calloc(deployment->file_count, sizeof *paths));
    for (size_t i = 0; i < deployment->file_count; i++) {
        kt_buffer_printf(&paths[i], "%s%s", lead_for(deployment->files[i]), deployment->files[i]);
        kt_buffer_printf(&variables[2], "%s%s", i == 0 ? "KETAMA_FILES=" : "\n",
                         (char *)cli_need(paths[i].data));
    }
    kt_buffer script = {0};
    kt_buffer_printf(&script, "%s%s", deployment->command,
                     is_one_word(deployment->command) ? " \"$@\"" : "");

    const char *const shell[SHELL_WORDS] = {"/bin/sh", "-c", cli_need(script.data), "deploy"};
    const char **words =
        cli_need(calloc(1 + VARIABLES + SHELL_WORDS + deployment->file_count + 1, sizeof *words));
    const char **next = words;
    *next++ = "/usr/bin/env";
    for (size_t i = 0; i < VARIABLES; i++)
        *next++ = cli_need(variables[i].data);
    next = mempcpy(next, shell, sizeof shell);
    for (size_t i = 0; i < deployment->file_count; i++)
        *next++ = paths[i].data;
    int error = spawn_in_group(process, group, words);

    free(words);
    for (size_t i = 0; i < deployment->file_count; i++)
        kt_buffer_clear(&paths[i]);
    free(paths);
    kt_buffer_clear(&script);
    for (size_t i = 0; i < VARIABLES; i++)
        kt_buffer_clear(&variables[i]);
    return error;
}

static cli_exit await_exit(pid_t process, kt_time patience)
{
    int status = 0;
    pid_t ended = 0;
    for (kt_time deadline = kt_now() + patience;
         (ended = waitpid(process, &status, WNOHANG | WUNTRACED)) == 0 && kt_now() < deadline;)
        kt_sleep(POLL_GAP);
    if (ended == 0 || (ended > 0 && WIFSTOPPED(status))) {
        kill(process, SIGKILL);
        reap(process);
        return cli_fail(
            CLI_NEGATIVE, "the deploy command %s",
            ended == 0
                ? "did not end within --wait, and was killed. Check why it hangs, or raise --wait"
                : "was suspended, probably because it asked for input at the terminal, and was "
                  "killed. Make it run without a prompt or a password");
    }
    if (ended < 0)
        return cli_fail(CLI_NEGATIVE, "cannot wait for the deploy command: %s",
                        kt_errno_text(errno));
    if (WIFSIGNALED(status))
        return cli_fail(
            CLI_NEGATIVE,
            "the deploy command was killed by signal %d, so some hosts may lack this step's files",
            WTERMSIG(status));
    if (WEXITSTATUS(status) != 0)
        return cli_fail(
            CLI_NEGATIVE,
            "the deploy command exited with %d, so some hosts may lack this step's files",
            WEXITSTATUS(status));
    return CLI_DONE;
}

cli_exit cli_deploy(const cli_deployment *deployment)
{
    fflush(stdout);
    keeper guard;
    if (!start_keeper(&guard))
        return cli_fail(CLI_BAD_INPUT, "cannot run the deploy command: %s", kt_errno_text(errno));
    pid_t process = 0;
    int error = spawn(&process, guard.process, deployment);
    cli_exit status = error == 0 ? await_exit(process, deployment->patience)
                                 : cli_fail(CLI_BAD_INPUT, "cannot run the deploy command: %s",
                                            kt_errno_text(error));
    end_keeper(&guard, status != CLI_DONE);
    return status;
}
