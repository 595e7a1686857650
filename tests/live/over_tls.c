/* Makes every test of the program that it is linked into use TLS. */
#include <stdlib.h>

__attribute__((constructor)) static void ask_for_tls(void)
{
    setenv("TEST_TLS", "1", 1);
}
