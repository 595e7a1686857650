/* A client that takes a command from each line of standard input, and answers each with its status.
 * Usage: feed POOL_FILE. The commands are `set KEY VALUE`, `get KEY` and `metrics`. */
#include <ketama/stats.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static ketama_status obey(ketama_client *client, const char *line)
{
    char key[256];
    char value[256];
    ketama_status status = KETAMA_BAD_ARGUMENT;
    if (sscanf(line, "set %255s %255s", key, value) == 2) {
        status = ketama_client_set(client, key, strlen(key), value, strlen(value), 0, 0, NULL);
    } else if (sscanf(line, "get %255s", key) == 1) {
        ketama_item item;
        if ((status = ketama_client_get(client, key, strlen(key), &item, NULL)) == KETAMA_OK)
            printf("%s ", item.value);
        ketama_item_clear(&item);
    } else if (strcmp(line, "metrics\n") == 0) {
        char *text = NULL;
        if ((status = ketama_client_metrics(client, &text, NULL)) == KETAMA_OK)
            fputs(text, stdout);
        free(text);
    }
    return status;
}

int main(int argc, char **argv)
{
    ketama_client *client = NULL;
    ketama_diag diag = {.message = "usage: feed POOL_FILE"};
    if (argc != 2 || ketama_client_open(&client, argv[1], NULL, &diag) != KETAMA_OK) {
        fprintf(stderr, "%s\n", diag.message);
        return 2;
    }
    bool failed = false;
    for (char line[BUFSIZ]; fgets(line, sizeof line, stdin) != NULL; fflush(stdout)) {
        ketama_status status = obey(client, line);
        printf("%d\n", status);
        failed |= status != KETAMA_OK && status != KETAMA_NOT_FOUND;
    }
    ketama_client_close(client);
    return failed;
}
