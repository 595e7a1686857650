/* Reads the keys on its command line side by side, in a libuv loop that has a timer of its own.
 * Build: cc libuv.c $(pkg-config --cflags --libs ketama-client libuv) */
#include <ketama/async.h>

#include <stdio.h>
#include <string.h>
#include <uv.h>

static int unanswered;

static void print_answer(void *key, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag)
{
    printf("%s: %s\n", (const char *)key, status == KETAMA_OK ? item->value : diag->message);
    if (--unanswered == 0)
        uv_stop(uv_default_loop());
}

static void on_readable(uv_poll_t *cache, int status, int events)
{
    (void)status, (void)events;
    ketama_async_process(cache->data);
}

static void on_tick(uv_timer_t *timer)
{
    (void)timer;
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

    uv_loop_t *loop = uv_default_loop();
    uv_poll_t cache = {.data = async};
    uv_poll_init(loop, &cache, ketama_async_fd(async));
    uv_poll_start(&cache, UV_READABLE, on_readable);
    uv_timer_t timer;
    uv_timer_init(loop, &timer);
    uv_timer_start(&timer, on_tick, 100, 100);

    for (int i = 1; i < argc; i++) {
        ketama_request get = {
            .size = sizeof get, .verb = KETAMA_GET, .key = argv[i], .key_length = strlen(argv[i])};
        if (ketama_async_submit(async, &get, print_answer, argv[i], &diag) == KETAMA_OK)
            unanswered++;
        else
            printf("%s: %s\n", argv[i], diag.message);
    }
    if (unanswered > 0)
        uv_run(loop, UV_RUN_DEFAULT);

    /* The descriptor leaves the loop before the handle closes it. */
    uv_close((uv_handle_t *)&cache, NULL);
    uv_close((uv_handle_t *)&timer, NULL);
    uv_run(loop, UV_RUN_DEFAULT);
    ketama_async_close(async);
    ketama_client_close(client);
    uv_loop_close(loop);
    return 0;
}
