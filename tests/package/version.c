/* Prints the version in each of its forms, one to a line. They must all be the same. */
#include <ketama/version.h>

#include <stdio.h>

#if KETAMA_VERSION_NUMBER < KETAMA_VERSION_OF(1, 1, 0) || \
    KETAMA_VERSION_OF(1, 999, 999) >= KETAMA_VERSION_OF(2, 0, 0)
#error "the preprocessor must be able to compare versions"
#endif

int main(void)
{
    const int number = KETAMA_VERSION_NUMBER;
    printf("%s\n%s\n", ketama_version(), KETAMA_VERSION_STRING);
    printf("%d.%d.%d\n", KETAMA_VERSION_MAJOR, KETAMA_VERSION_MINOR, KETAMA_VERSION_PATCH);
    printf("%d.%d.%d\n", number / 1000000, number / 1000 % 1000, number % 1000);
    return 0;
}
