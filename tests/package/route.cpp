// Prints the owner of each key on standard input, if both libraries agree on it.
#include <ketama/memcached.h>
#include <ketama/pool.h>

#include <iostream>
#include <memory>
#include <string>

int main(int argc, char **argv)
{
    std::unique_ptr<memcached_st, decltype(&memcached_free)> handle(memcached_create(nullptr),
                                                                    memcached_free);
    ketama_pool *pool = nullptr;
    ketama_memcached *attached = nullptr;
    ketama_diag diag{};
    if (argc != 2 || ketama_pool_load(&pool, argv[1], &diag) != KETAMA_OK ||
        ketama_memcached_attach(&attached, handle.get(), argv[1], &diag) != KETAMA_OK) {
        std::cerr << diag.message << '\n';
        return 2;
    }
    for (std::string key; std::getline(std::cin, key);) {
        uint32_t owner = ketama_pool_locate(pool, key.data(), key.size());
        if (owner == memcached_generate_hash(handle.get(), key.data(), key.size()))
            std::cout << key << '\t' << ketama_pool_address(pool, owner) << '\n';
    }
    ketama_memcached_detach(attached);
    ketama_pool_release(pool);
}
