/* A site in C on libmemcached alone, with its cache in $MEMCACHED_SERVERS. sites.h lists its pages.
 *
 * Usage: site HOST:PORT */
#include <libmemcached/memcached.h>

#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NAME_LIMIT = 200, LINE_SIZE = 8192, LIFETIME = 3600 };

typedef struct query {
    const char *names[NAME_LIMIT];
    size_t lengths[NAME_LIMIT];
    const char *stamps[NAME_LIMIT];
    size_t count;
} query;

static void require(const memcached_st *cache, bool succeeded)
{
    if (!succeeded)
        errx(EXIT_FAILURE, "%s", memcached_last_error_message(cache));
}

static void read_page(memcached_st *cache, const query *asked, FILE *out)
{
    memcached_return_t code = memcached_mget(cache, asked->names, asked->lengths, asked->count);
    require(cache, code == MEMCACHED_SUCCESS);
    const char *comma = "";
    for (memcached_result_st *item; (item = memcached_fetch_result(cache, NULL, &code)) != NULL;) {
        fprintf(out, "%s\"%s\": %s", comma, memcached_result_key_value(item),
                memcached_result_value(item));
        memcached_result_free(item);
        comma = ", ";
    }
    require(cache, code == MEMCACHED_END || code == MEMCACHED_NOTFOUND);
}

static void write_page(memcached_st *cache, const query *asked)
{
    for (size_t i = 0; i < asked->count; i++)
        require(cache, memcached_set(cache, asked->names[i], asked->lengths[i], asked->stamps[i],
                                     strlen(asked->stamps[i]), LIFETIME, 0) == MEMCACHED_SUCCESS);
}

static void delete_page(memcached_st *cache, const query *asked)
{
    memcached_return_t code = memcached_delete(cache, asked->names[0], asked->lengths[0], 0);
    require(cache, code == MEMCACHED_SUCCESS || code == MEMCACHED_NOTFOUND);
}

static void parse_query(query *asked, char *fields)
{
    for (char *field; asked->count < NAME_LIMIT && (field = strsep(&fields, "&")) != NULL;) {
        const char *name = strsep(&field, "=");
        asked->names[asked->count] = name;
        asked->lengths[asked->count] = strlen(name);
        asked->stamps[asked->count] = field != NULL ? field : "";
        asked->count += name[0] != '\0';
    }
}

static void serve(memcached_st *cache, FILE *in, FILE *out)
{
    char line[LINE_SIZE];
    char blank[LINE_SIZE];
    if (fgets(line, sizeof line, in) == NULL || fgets(blank, sizeof blank, in) == NULL)
        return;
    char *rest = line;
    const char *page = strsep(&rest, "?");
    query asked = {0};
    parse_query(&asked, strsep(&rest, " "));
    if (asked.count == 0)
        errx(EXIT_FAILURE, "%s has no names", page);
    fputs("HTTP/1.0 200 OK\r\n\r\n{", out);
    if (strcmp(page, "GET /read") == 0)
        read_page(cache, &asked, out);
    else if (strcmp(page, "GET /write") == 0)
        write_page(cache, &asked);
    else
        delete_page(cache, &asked);
    fputs("}", out);
}

static in_port_t port_of(const char *text)
{
    return (in_port_t)(text != NULL ? strtoul(text, NULL, 10) : 0);
}

/* As most programs do, it sets the behaviours after the servers. */
static memcached_st *open_cache(char *servers)
{
    memcached_st *cache = memcached_create(NULL);
    for (char *server; (server = strsep(&servers, ",")) != NULL;) {
        const char *host = strsep(&server, ":");
        require(cache, memcached_server_add(cache, host, port_of(server)) == MEMCACHED_SUCCESS);
    }
    memcached_behavior_set(cache, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    return cache;
}

static int listen_on(char *text)
{
    struct sockaddr_in address = {.sin_family = AF_INET};
    inet_pton(AF_INET, strsep(&text, ":"), &address.sin_addr);
    address.sin_port = htons(port_of(text));
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, SOMAXCONN) != 0)
        err(EXIT_FAILURE, "cannot listen");
    return listener;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(EXIT_FAILURE, "usage: site HOST:PORT");
    memcached_st *cache = open_cache(getenv("MEMCACHED_SERVERS"));
    int listener = listen_on(argv[1]);
    for (int connection; (connection = accept(listener, NULL, NULL)) >= 0;) {
        FILE *in = fdopen(connection, "r");
        FILE *out = fdopen(dup(connection), "w");
        if (in == NULL || out == NULL)
            err(EXIT_FAILURE, "cannot open a stream");
        serve(cache, in, out);
        fclose(out);
        fclose(in);
    }
    err(EXIT_FAILURE, "cannot accept");
}
