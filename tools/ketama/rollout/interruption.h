/* Ctrl-C, SIGTERM and SIGHUP end a rollout at once, since it can resume from anywhere. These make
 * it give up its claim first, and say how to go on. */
#ifndef CLI_ROLLOUT_INTERRUPTION_H
#define CLI_ROLLOUT_INTERRUPTION_H

/* `farewell` is written to standard error as it is, and must last. A later call replaces it. */
void cli_catch_interruptions(const char *farewell);

void cli_stop_catching_interruptions(void);

#endif
