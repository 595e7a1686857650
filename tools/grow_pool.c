/* The client of tools/demo. Usage: grow-pool POOL_FILE COMMAND...
 * Stores keys, runs the command that edits the file, and counts what became of the keys. */
#include "base/clock.h"

#include <ketama/client.h>

#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { KEYS = 10000 };

typedef struct stored_key {
    char name[sizeof "user:" + 10];
    char owner[KETAMA_ADDRESS_SIZE];
} stored_key;

static stored_key keys[KEYS];
static ketama_diag diag;

static void insist(bool condition, const char *otherwise)
{
    if (condition)
        return;
    fprintf(stderr, "grow-pool: %s\n", otherwise);
    exit(EXIT_FAILURE);
}

static void note_reload(void *reloaded, ketama_status status, const ketama_change *change,
                        const ketama_diag *why)
{
    insist(status == KETAMA_OK, why != NULL ? why->message : "");
    *(bool *)reloaded = change->changed;
}

static void locate(ketama_client *client, const char *key, char owner[KETAMA_ADDRESS_SIZE])
{
    insist(ketama_client_locate(client, key, strlen(key), owner, KETAMA_ADDRESS_SIZE, &diag) ==
               KETAMA_OK,
           diag.message);
}

static bool hits(ketama_client *client, const char *key)
{
    ketama_item item;
    ketama_status status = ketama_client_get(client, key, strlen(key), &item, &diag);
    insist(status == KETAMA_OK || status == KETAMA_NOT_FOUND, diag.message);
    insist(status != KETAMA_OK || strcmp(item.value, key) == 0, "a key has another's value");
    ketama_item_clear(&item);
    return status == KETAMA_OK;
}

static void store_keys(ketama_client *client)
{
    for (unsigned i = 0; i < KEYS; i++) {
        char *name = keys[i].name;
        size_t length = (size_t)snprintf(name, sizeof keys[i].name, "user:%u", i);
        insist(ketama_client_set(client, name, length, name, length, 0, 0, &diag) == KETAMA_OK,
               diag.message);
        locate(client, name, keys[i].owner);
    }
}

/* Its output goes with the remarks, to keep standard output for the counts. */
static void run_command(char *const *command)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    pid_t process = 0;
    int status = 0;
    insist(posix_spawn(&process, command[0], &actions, NULL, command, environ) == 0 &&
               waitpid(process, &status, 0) == process && status == 0,
           "the edit failed");
    posix_spawn_file_actions_destroy(&actions);
}

static bool owned_keys_before(const char *address)
{
    size_t i = 0;
    while (i < KEYS && strcmp(keys[i].owner, address) != 0)
        i++;
    return i < KEYS;
}

static void print_counts(ketama_client *client)
{
    unsigned found = 0;
    unsigned needed = 0;
    unsigned needless = 0;
    for (const stored_key *key = keys; key < keys + KEYS; key++) {
        char owner[KETAMA_ADDRESS_SIZE];
        locate(client, key->name, owner);
        found += hits(client, key->name);
        if (strcmp(owner, key->owner) != 0)
            ++*(owned_keys_before(owner) ? &needless : &needed);
    }
    printf("keys stored\t%u\nhits after the change\t%u\nmoved to the new server\t%u\n"
           "moved needlessly, between old servers\t%u\n",
           (unsigned)KEYS, found, needed, needless);
}

int main(int argc, char **argv)
{
    insist(argc > 2, "usage: grow-pool POOL_FILE COMMAND...");
    bool reloaded = false;
    ketama_client_options options = {
        .size = sizeof options, .on_reload = note_reload, .context = &reloaded};
    ketama_client *client = NULL;
    insist(ketama_client_open(&client, argv[1], &options, &diag) == KETAMA_OK, diag.message);
    store_keys(client);

    run_command(argv + 2);
    kt_time give_up = kt_now() + 10 * KT_SECOND;
    for (size_t i = 0; !reloaded; i++) {
        insist(kt_now() < give_up, "the client did not notice the edit");
        hits(client, keys[i % KEYS].name);
    }
    print_counts(client);
    ketama_client_close(client);
    return EXIT_SUCCESS;
}
