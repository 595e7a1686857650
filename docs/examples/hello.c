#include <ketama/client.h>
#include <stdio.h>

int main(void)
{
    ketama_client *client = NULL;
    ketama_item item = {0};
    ketama_diag diag;

    ketama_status status = ketama_client_open(&client, "ketama.conf", NULL, &diag);
    if (status == KETAMA_OK)
        status = ketama_client_set(client, "user:42", 7, "Ada", 3, 3600, 0, &diag);
    if (status == KETAMA_OK)
        status = ketama_client_get(client, "user:42", 7, &item, &diag);
    puts(status == KETAMA_OK ? item.value : diag.message);

    ketama_item_clear(&item);
    ketama_client_close(client);
    return status != KETAMA_OK;
}
