/* Reads the keys on its command line side by side, in a libevent loop that has a timer of its own.
 * Build: cc libevent.c $(pkg-config --cflags --libs ketama-client libevent_core) */
#include <ketama/async.h>

#include <event2/event.h>
#include <stdio.h>
#include <string.h>

static struct event_base *loop;
static int unanswered;

static void print_answer(void *key, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag)
{
    printf("%s: %s\n", (const char *)key, status == KETAMA_OK ? item->value : diag->message);
    if (--unanswered == 0)
        event_base_loopbreak(loop);
}

static void on_readable(evutil_socket_t descriptor, short events, void *async)
{
    (void)descriptor, (void)events;
    ketama_async_process(async);
}

static void on_tick(evutil_socket_t descriptor, short events, void *context)
{
    (void)descriptor, (void)events, (void)context;
    puts("tick");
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

    /* Not EV_ET: a call may leave work for the next one, and the descriptor then stays readable. */
    loop = event_base_new();
    struct event *cache =
        event_new(loop, ketama_async_fd(async), EV_READ | EV_PERSIST, on_readable, async);
    struct event *timer = event_new(loop, -1, EV_PERSIST, on_tick, NULL);
    event_add(cache, NULL);
    event_add(timer, &(struct timeval){.tv_usec = 100000});

    for (int i = 1; i < argc; i++) {
        ketama_request get = {
            .size = sizeof get, .verb = KETAMA_GET, .key = argv[i], .key_length = strlen(argv[i])};
        if (ketama_async_submit(async, &get, print_answer, argv[i], &diag) == KETAMA_OK)
            unanswered++;
        else
            printf("%s: %s\n", argv[i], diag.message);
    }
    if (unanswered > 0)
        event_base_dispatch(loop);

    /* The descriptor leaves the loop before the handle closes it. */
    event_free(cache);
    event_free(timer);
    ketama_async_close(async);
    ketama_client_close(client);
    event_base_free(loop);
    return 0;
}
