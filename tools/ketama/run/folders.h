/* Where the tool and the stand-in were configured to be installed. make writes folders.c. */
#ifndef CLI_RUN_FOLDERS_H
#define CLI_RUN_FOLDERS_H

extern const char run_bindir[];
extern const char run_pkglibdir[];

#endif
