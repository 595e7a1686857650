#include "rollout/interruption.h"

#include "base/common.h"
#include "poolfile/claim.h"

#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static const int interruptions[] = {SIGINT, SIGTERM, SIGHUP};

static const char *_Atomic last_words;
static pid_t catcher; /* a fork of it has the handler, but not the claim */

static void leave(int number)
{
    if (getpid() == catcher) {
        cli_abandon_claim();
        const char *words = last_words;
        ssize_t ignored = write(STDERR_FILENO, words, strlen(words));
        (void)ignored;
    }
    signal(number, SIG_DFL);
    raise(number);
}

/* A signal that is ignored, as under nohup, stays so. */
static void replace_handlers(void (*old)(int), void (*new)(int))
{
    for (size_t i = 0; i < KT_COUNT(interruptions); i++) {
        struct sigaction action;
        if (sigaction(interruptions[i], NULL, &action) != 0 || action.sa_handler != old)
            continue;
        action.sa_handler = new;
        sigfillset(&action.sa_mask);
        sigaction(interruptions[i], &action, NULL);
    }
}

void cli_catch_interruptions(const char *farewell)
{
    last_words = farewell;
    catcher = getpid();
    replace_handlers(SIG_DFL, leave);
}

void cli_stop_catching_interruptions(void)
{
    replace_handlers(leave, SIG_DFL);
}
