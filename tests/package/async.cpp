// Runs one request in each way, against a server that is not there. Succeeds if all three say so,
// and both forms of get_or_load still give the loader's value.
#include <ketama/async.h>

#include <cstdlib>
#include <cstring>
#include <iostream>

static ketama_status load(void *, const char *, size_t, ketama_item *item)
{
    item->value = static_cast<char *>(std::calloc(1, 1));
    item->length = 1;
    return item->value != nullptr ? KETAMA_OK : KETAMA_NO_MEMORY;
}

static void begin_load(void *, const char *, size_t, ketama_load *pending)
{
    const ketama_item empty{};
    ketama_load_finish(pending, KETAMA_OK, &empty);
}

int main(int argc, char **argv)
{
    ketama_client *client = nullptr;
    ketama_async *async = nullptr;
    ketama_diag diag{};
    if (argc != 2 ||
        ketama_client_open_text(&client, argv[1], std::strlen(argv[1]), nullptr, &diag) !=
            KETAMA_OK ||
        ketama_async_open(&async, client, nullptr, &diag) != KETAMA_OK) {
        std::cerr << diag.message << '\n';
        return 2;
    }
    ketama_request request{};
    request.size = sizeof request;
    request.verb = KETAMA_SERVER_VERSION;

    ketama_status results[3] = {ketama_client_execute(client, &request, nullptr, nullptr)};
    ketama_client_execute_many(client, &request, 1, nullptr, &results[1], nullptr);
    auto keep = [](void *result, ketama_status status, const ketama_item *, const ketama_diag *) {
        *static_cast<ketama_status *>(result) = status;
    };
    ketama_async_submit(async, &request, keep, &results[2], nullptr);

    ketama_item item{};
    ketama_status loads[2] = {
        ketama_client_get_or_load(client, "k", 1, 0, load, nullptr, &item, nullptr), KETAMA_BUSY};
    ketama_item_clear(&item);
    ketama_async_get_or_load(async, "k", 1, 0, begin_load, keep, &loads[1], nullptr);
    ketama_async_close(async);
    ketama_client_close(client);

    for (ketama_status result : results) {
        std::cout << ketama_strerror(result) << '\n';
        if (result != KETAMA_UNAVAILABLE)
            return 1;
    }
    return loads[0] != KETAMA_OK || loads[1] != KETAMA_OK;
}
