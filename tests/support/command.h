/* Running the tool, or anything else, as a user would: through the shell. */
#ifndef TEST_SUPPORT_COMMAND_H
#define TEST_SUPPORT_COMMAND_H

#include "support/test.h"

#include <jansson.h>
#include <sys/types.h>

/* The texts last until the test ends. */
typedef struct test_outcome {
    int status; /* the exit status, or 128 plus the signal */
    const char *out;
    size_t out_length;
    const char *err;
} test_outcome;

test_outcome test_run(const char *format, ...) KT_PRINTF(1);

/* The same, but any other exit status fails the test and shows the output. */
test_outcome test_expect(int status, const char *format, ...) KT_PRINTF(2);

/* Starts a shell command that dies with the test. Begin it with "exec" to signal it by this id. */
pid_t test_spawn(const char *command);

/* Waits for a process, and gives its status as test_outcome does. */
int test_wait(pid_t process);

/* Parses JSON, which lasts until the test ends. */
json_t *test_json(const char *text);

/* The number that an object holds under `key`, which must be there. */
double test_json_number(const json_t *object, const char *key);

#endif
