/* These programs print what each call gives, for programs.py to compare between two libraries. They
 * print no message, since those may be reworded. */
#ifndef PROMISES_TRANSCRIPT_H
#define PROMISES_TRANSCRIPT_H

#include <stdio.h>
#include <stdlib.h>

#define SHOW(number) printf("%s = %.12g\n", #number, (double)(number))
#define SHOW_TEXT(text) show_text(#text, text)
/* For what the rest of the program depends on. */
#define INSIST(condition) insist(condition, #condition)

static inline void show_text(const char *name, const char *text)
{
    printf("%s = %s\n", name, text != NULL ? text : "(NULL)");
}

static inline void insist(int holds, const char *condition)
{
    if (holds)
        return;
    fprintf(stderr, "this does not hold: %s\n", condition);
    exit(EXIT_FAILURE);
}

static inline void append_line(const char *path, const char *line)
{
    FILE *file = fopen(path, "a");
    INSIST(file != NULL);
    fprintf(file, "%s\n", line);
    INSIST(fclose(file) == 0);
}

#endif
