/* What a pool file says: its servers and its settings, each with the line it came from. */
#ifndef KT_CONFIG_CONFIG_H
#define KT_CONFIG_CONFIG_H

#include "config/address.h"
#include "config/directive.h"

enum { KT_SERVER_LIMIT = 50000 };

/* One line. An address may be on several, under different names: placement takes each for a server,
 * and whatever connects, counts or keeps copies apart goes by `first`. */
typedef struct kt_server {
    char *address;        /* with the port filled in; the other strings share its allocation */
    const char *spelling; /* the address as written, which some dialects hash */
    const char *host;
    const char *name; /* NULL if none */
    const char *zone; /* "" if none */
    double weight;
    unsigned line;
    uint32_t first; /* the first server with this address: as a rule, itself */
    uint32_t next;  /* the next with it, or 0 */
    kt_address_kind kind;
    uint16_t port;
    bool has_port;
    bool has_weight;
    bool has_decimals;
} kt_server;

typedef struct kt_setting {
    kt_directive_id id;
    unsigned line;
    char *text;
    int64_t number;
} kt_setting;

/* One `#: cell`. The strings share an allocation. */
typedef struct kt_listed_cell {
    char *file;
    const char *name;
    bool has_name;
    double weight;
    unsigned line;
} kt_listed_cell;

/* A file has servers or cells. Beside cells, the lines of servers are checked and then dropped. */
typedef struct kt_config {
    char *path; /* as it was named; NULL for text from memory */
    kt_server *servers;
    uint32_t server_count;
    uint32_t address_count;
    kt_listed_cell *cells; /* in file order */
    uint32_t cell_count;
    kt_setting *settings; /* in file order */
    size_t setting_count;
    bool takes_labels; /* see kt_config_parse_labels() */
} kt_config;

/* `path` may be NULL. Clear `config` either way. */
ketama_status kt_config_parse(kt_config *config, kt_span bytes, const char *path,
                              ketama_diag *diag);

/* The same for the original API, which never connects: a server may be any label, and may repeat.
 */
ketama_status kt_config_parse_labels(kt_config *config, kt_span bytes, const char *path,
                                     ketama_diag *diag);

void kt_config_clear(kt_config *config);

/* NULL if the file does not have that directive. */
KT_SHARED const kt_setting *kt_config_find(const kt_config *config, kt_directive_id id);

/* The first directive of that scope, or NULL. */
const kt_setting *kt_config_find_scope(const kt_config *config, kt_scope scope);

/* The file that one of the config's directives names, as written, or NULL. */
const char *kt_file_named_by(const kt_config *config, const kt_setting *setting);

/* True if an earlier line has the server's address. */
static inline bool kt_config_repeats(const kt_config *config, uint32_t server)
{
    return config->servers[server].first != server;
}

/* True if any other line has it. */
static inline bool kt_config_shares_address(const kt_config *config, uint32_t server)
{
    return config->servers[config->servers[server].first].next != 0;
}

static inline int64_t kt_config_number(const kt_config *config, kt_directive_id id,
                                       int64_t fallback)
{
    const kt_setting *setting = kt_config_find(config, id);
    return setting != NULL ? setting->number : fallback;
}

#endif
