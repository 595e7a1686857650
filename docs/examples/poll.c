/* Reads the keys on its command line side by side, in a plain poll() loop.
 * Build: cc poll.c $(pkg-config --cflags --libs ketama-client) */
#include <ketama/async.h>

#include <poll.h>
#include <stdio.h>
#include <string.h>

static int unanswered;

static void print_answer(void *key, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag)
{
    printf("%s: %s\n", (const char *)key, status == KETAMA_OK ? item->value : diag->message);
    unanswered--;
}

int main(int argc, char **argv)
{
    ketama_client *client = NULL;
    ketama_async *async = NULL;
    ketama_diag diag;
    if (ketama_client_open(&client, "ketama.conf", NULL, &diag) != KETAMA_OK ||
        ketama_async_open(&async, client, NULL, &diag) != KETAMA_OK) {
        fprintf(stderr, "%s\n", diag.message);
        ketama_client_close(client);
        return 1;
    }

    for (int i = 1; i < argc; i++) {
        ketama_request get = {
            .size = sizeof get, .verb = KETAMA_GET, .key = argv[i], .key_length = strlen(argv[i])};
        if (ketama_async_submit(async, &get, print_answer, argv[i], &diag) == KETAMA_OK)
            unanswered++;
        else
            printf("%s: %s\n", argv[i], diag.message);
    }

    /* The handle's timers wake its descriptor, so poll()'s timeout is the program's to choose. */
    struct pollfd cache = {.fd = ketama_async_fd(async), .events = POLLIN};
    while (unanswered > 0) {
        if (poll(&cache, 1, 100) == 0)
            puts("tick");
        else
            ketama_async_process(async);
    }

    ketama_async_close(async);
    ketama_client_close(client);
    return 0;
}
