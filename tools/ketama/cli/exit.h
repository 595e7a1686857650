/* The exit statuses of ketama(1). */
#ifndef CLI_EXIT_H
#define CLI_EXIT_H

typedef enum cli_exit {
    CLI_DONE = 0,
    CLI_NEGATIVE = 1,      /* a miss, or a failed check or threshold */
    CLI_BAD_INPUT = 2,     /* bad usage or a bad file */
    CLI_SERVER_FAILED = 3, /* a server failed or refused */
} cli_exit;

#endif
