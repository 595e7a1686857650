/* Keys, each with the server that it was found on, and how much they can prove. */
#ifndef CLI_DETECT_SAMPLE_H
#define CLI_DETECT_SAMPLE_H

#include "route/route_table.h"

typedef struct cli_found_key {
    char *name;      /* as the server has it */
    kt_span text;    /* the part after the namespace */
    uint32_t server; /* the first line with its address */
    /* A weak hash keeps keys that differ only at their end together, and so does a hash tag. A
     * session keeps its lock. A key that is with the last one like it is no witness: it says
     * nothing new. */
    bool is_witness;
    float bits; /* how unlikely a guess of its server is; 0 unless it is a witness */
} cli_found_key;

/* Starts zeroed, but for `config`. */
typedef struct cli_key_sample {
    const kt_pool_config *config;
    cli_found_key *keys;
    size_t count;
    bool has_tags;
    size_t routed; /* keys that were skipped, since a route sends them to another file */
} cli_key_sample;

/* `name` is longer than the namespace, and starts with it. `server` is any line of the file. */
void cli_key_sample_add(cli_key_sample *sample, kt_span name, uint32_t server);

/* After the last key: sorts the keys, and weighs them. */
void cli_key_sample_close(cli_key_sample *sample);

/* In a closed sample, the index of the first key whose text is not before `text`. */
size_t cli_key_sample_seek(const cli_key_sample *sample, kt_span text);

void cli_key_sample_clear(cli_key_sample *sample);

/* The servers that may hold one key. */
size_t cli_copies_of(const kt_pool_config *config);

/* `built` is a candidate. `unhashed` bytes of the key's text are left out of the hash. */
uint32_t cli_owner_of(const kt_pool_config *built, const cli_found_key *key, size_t unhashed);
bool cli_is_placed_right(const kt_pool_config *built, const cli_found_key *key, size_t unhashed);

#endif
