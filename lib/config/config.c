#include "config/config.h"

#include "base/diag.h"
#include "config/cell_line.h"
#include "config/file.h"
#include "config/label_line.h"
#include "config/name_table.h"

#include <stdlib.h>

enum { SETTING_LIMIT = 1024 };

/* Copies `text` to *cursor, terminated, and moves the cursor past it. */
static char *pack(char **cursor, kt_span text)
{
    char *copy = *cursor;
    if (text.length > 0)
        memcpy(copy, text.start, text.length);
    copy[text.length] = '\0';
    *cursor += text.length + 1;
    return copy;
}

static bool describe_server(kt_server *server, const kt_server_line *parsed, unsigned line)
{
    char formatted[KT_ADDRESS_SIZE];
    kt_span address = {formatted, kt_address_format(&parsed->address, formatted)};
    char *strings =
        malloc(address.length + parsed->address.spelling.length + parsed->address.host.length +
               parsed->name.length + parsed->zone.length + 5);
    if (strings == NULL)
        return false;
    *server = (kt_server){
        .weight = parsed->weight,
        .line = line,
        .kind = parsed->address.kind,
        .port = parsed->address.port,
        .has_port = parsed->address.has_port,
        .has_weight = parsed->weight_text.length > 0,
        .has_decimals = kt_span_has_char(parsed->weight_text, '.'),
    };

    server->address = pack(&strings, address);
    server->spelling = pack(&strings, parsed->address.spelling);
    server->host = pack(&strings, parsed->address.host);
    server->zone = pack(&strings, parsed->zone);
    server->name = parsed->name.length > 0 ? pack(&strings, parsed->name) : NULL;
    return true;
}

/* A line such as "timeout = 1s" fails as a server, for a reason that would only confuse. */
static ketama_status explain_bad_server(const kt_config *config, const kt_line *line,
                                        ketama_status status, ketama_diag *diag)
{
    kt_span name;
    kt_span value;
    if (!kt_span_split(line->content, '=', &name, &value))
        return status;
    kt_directive_id id = kt_directive_named(kt_span_trim(name));
    if (id == KT_DIRECTIVE_COUNT)
        return status;
    return kt_fail_line(diag, config->path, line->number,
                        "%s is a directive, so start its line with \"#: \"",
                        kt_directive_of(id)->name);
}

static ketama_status add_server(kt_config *config, const kt_line *line, ketama_diag *diag)
{
    kt_server_line parsed;
    ketama_status status = config->takes_labels && kt_label_line_parse(&parsed, line)
                               ? KETAMA_OK
                               : kt_server_line_parse(&parsed, line, config->path, diag);
    if (status != KETAMA_OK)
        return explain_bad_server(config, line, status, diag);
    if (config->server_count == KT_SERVER_LIMIT)
        return kt_fail_line(diag, config->path, line->number, "over the limit of 50,000 servers");

    kt_server *servers = kt_array_grow(config->servers, config->server_count, sizeof *servers);
    if (servers == NULL)
        return kt_fail_memory(diag);
    config->servers = servers;
    if (!describe_server(&servers[config->server_count], &parsed, line->number))
        return kt_fail_memory(diag);
    config->server_count++;
    return KETAMA_OK;
}

static ketama_status add_cell(kt_config *config, kt_span value, unsigned line, ketama_diag *diag)
{
    kt_cell_line parsed;
    ketama_status status = kt_cell_line_parse(&parsed, value, config->path, line, diag);
    if (status != KETAMA_OK)
        return status;
    for (uint32_t i = 0; i < config->cell_count; i++) {
        if (kt_span_is(parsed.name, config->cells[i].name))
            return kt_fail_line(diag, config->path, line,
                                "duplicate cell: \"%.*s\" is already on line %u; remove one",
                                KT_SPAN_ARGS(parsed.name), config->cells[i].line);
    }

    kt_listed_cell *cells = kt_array_grow(config->cells, config->cell_count, sizeof *cells);
    if (cells == NULL)
        return kt_fail_memory(diag);
    config->cells = cells;
    char *strings = malloc(parsed.file.length + parsed.name.length + 2);
    if (strings == NULL)
        return kt_fail_memory(diag);
    kt_listed_cell *cell = &cells[config->cell_count++];
    *cell = (kt_listed_cell){.has_name = parsed.has_name, .weight = parsed.weight, .line = line};
    cell->file = pack(&strings, parsed.file);
    cell->name = pack(&strings, parsed.name);
    return KETAMA_OK;
}

static ketama_status add_setting(kt_config *config, const kt_line *line, ketama_diag *diag)
{
    kt_directive_line parsed;
    ketama_status status = kt_directive_line_parse(&parsed, line, config->path, diag);
    if (status != KETAMA_OK || parsed.id == KT_DIRECTIVE_COUNT)
        return status;
    const kt_directive *directive = kt_directive_of(parsed.id);
    const kt_setting *earlier = kt_config_find(config, parsed.id);
    if (earlier != NULL && !directive->repeatable)
        return kt_fail_line(diag, config->path, line->number,
                            "%s is already set on line %u; remove one", directive->name,
                            earlier->line);
    if (config->setting_count == SETTING_LIMIT)
        return kt_fail_line(diag, config->path, line->number, "over the limit of 1,024 directives");

    kt_setting *settings = kt_array_grow(config->settings, config->setting_count, sizeof *settings);
    if (settings == NULL)
        return kt_fail_memory(diag);
    config->settings = settings;
    char *text = kt_span_copy(parsed.value);
    if (text == NULL)
        return kt_fail_memory(diag);
    settings[config->setting_count++] = (kt_setting){parsed.id, line->number, text, parsed.number};
    return parsed.id == KT_CELL ? add_cell(config, parsed.value, line->number, diag) : KETAMA_OK;
}

/* What is known of an address from the lines so far. */
typedef struct listing {
    const kt_server *unnamed;
    kt_server *last;
} listing;

/* Two lines with one name are left to placement, which knows what an unnamed line is called. */
static ketama_status check_repeat(const kt_config *config, const kt_server *server,
                                  const listing *earlier, ketama_diag *diag)
{
    if (server->name == NULL && earlier->unnamed != NULL && !config->takes_labels)
        return kt_fail_line(diag, config->path, server->line,
                            "duplicate server: %s is already on line %u; remove one",
                            server->address, earlier->unnamed->line);
    const kt_server *first = &config->servers[server->first];
    if (strcmp(server->zone, first->zone) != 0)
        return kt_fail_line(diag, config->path, server->line,
                            "%s is listed in two zones; give it the same zone= as on line %u",
                            server->address, first->line);
    return KETAMA_OK;
}

static ketama_status link_addresses(kt_config *config, kt_name_table *seen, listing *listings,
                                    ketama_diag *diag)
{
    for (uint32_t i = 0; i < config->server_count; i++) {
        kt_server *server = &config->servers[i];
        server->first = kt_name_table_add(seen, server->address, i);
        listing *earlier = &listings[server->first];
        ketama_status status = check_repeat(config, server, earlier, diag);
        if (status != KETAMA_OK)
            return status;
        if (earlier->last != NULL)
            earlier->last->next = i;
        else
            config->address_count++;
        *earlier = (listing){server->name == NULL ? server : earlier->unnamed, server};
    }
    return KETAMA_OK;
}

static ketama_status group_by_address(kt_config *config, ketama_diag *diag)
{
    kt_name_table seen;
    if (!kt_name_table_init(&seen, config->server_count, true))
        return kt_fail_memory(diag);
    listing *listings = calloc(config->server_count, sizeof *listings);
    ketama_status status =
        listings != NULL ? link_addresses(config, &seen, listings, diag) : kt_fail_memory(diag);
    free(listings);
    kt_name_table_clear(&seen);
    return status;
}

/* `#: servers = N` tells a whole file from one that is still being written. */
static ketama_status check_guard(const kt_config *config, const kt_line *last, ketama_diag *diag)
{
    const kt_setting *guard = kt_config_find(config, KT_SERVERS);
    uint32_t listed = config->server_count + config->cell_count;
    if (guard != NULL && guard->number != listed)
        return kt_fail_line(diag, config->path, guard->line,
                            "servers = %s, but the file lists %u%s; the file may be half written. "
                            "If it is complete, correct that number",
                            guard->text, (unsigned)listed,
                            config->cell_count > 0 ? ", counting its cells" : "");
    if (guard != NULL && last->ending.length == 0)
        return kt_fail_line(diag, config->path, last->number,
                            "the last line has no newline, which \"#: servers\" requires; the file "
                            "may be half written. If it is complete, add the newline");
    return KETAMA_OK;
}

static void drop_servers(kt_config *config)
{
    for (uint32_t i = 0; i < config->server_count; i++)
        free(config->servers[i].address);
    config->server_count = 0;
}

static ketama_status parse_lines(kt_config *config, kt_span rest, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    kt_line line = {0};
    while (status == KETAMA_OK && kt_text_next_line(&rest, &line)) {
        kt_line_kind kind = kt_line_kind_of(line.content);
        if (kind == KT_LINE_SERVER)
            status = add_server(config, &line, diag);
        else if (kind == KT_LINE_DIRECTIVE)
            status = add_setting(config, &line, diag);
    }
    if (status == KETAMA_OK)
        status = check_guard(config, &line, diag);
    if (config->cell_count > 0) {
        drop_servers(config);
        return status;
    }
    if (status == KETAMA_OK && config->server_count == 0)
        return kt_fail_line(diag, config->path, 0,
                            "no servers are listed; add a line for each, such as 127.0.0.1:11211");
    return status == KETAMA_OK ? group_by_address(config, diag) : status;
}

static ketama_status parse(kt_config *config, kt_span bytes, const char *path, ketama_diag *diag)
{
    if (bytes.length > KT_FILE_LIMIT)
        return kt_fail_line(diag, path, 0, "the text is over the limit of 16 MiB");
    if (path != NULL && (config->path = kt_span_copy(kt_span_of(path))) == NULL)
        return kt_fail_memory(diag);

    kt_text text;
    ketama_status status = kt_text_decode(&text, bytes, path, diag);
    if (status == KETAMA_OK)
        status = parse_lines(config, text.utf8, diag);
    kt_text_clear(&text);
    return status;
}

ketama_status kt_config_parse(kt_config *config, kt_span bytes, const char *path, ketama_diag *diag)
{
    *config = (kt_config){0};
    return parse(config, bytes, path, diag);
}

ketama_status kt_config_parse_labels(kt_config *config, kt_span bytes, const char *path,
                                     ketama_diag *diag)
{
    *config = (kt_config){.takes_labels = true};
    return parse(config, bytes, path, diag);
}

void kt_config_clear(kt_config *config)
{
    drop_servers(config);
    for (uint32_t i = 0; i < config->cell_count; i++)
        free(config->cells[i].file);
    for (size_t i = 0; i < config->setting_count; i++)
        free(config->settings[i].text);
    free(config->servers);
    free(config->cells);
    free(config->settings);
    free(config->path);
    *config = (kt_config){0};
}

const kt_setting *kt_config_find(const kt_config *config, kt_directive_id id)
{
    for (size_t i = 0; i < config->setting_count; i++) {
        if (config->settings[i].id == id)
            return &config->settings[i];
    }
    return NULL;
}

const kt_setting *kt_config_find_scope(const kt_config *config, kt_scope scope)
{
    for (size_t i = 0; i < config->setting_count; i++) {
        if (kt_directive_of(config->settings[i].id)->scope == scope)
            return &config->settings[i];
    }
    return NULL;
}

const char *kt_file_named_by(const kt_config *config, const kt_setting *setting)
{
    for (uint32_t i = 0; i < config->cell_count; i++) {
        if (config->cells[i].line == setting->line)
            return config->cells[i].file;
    }
    kt_span value = kt_span_of(setting->text);
    if (setting->id == KT_ROUTE)
        kt_span_next_word(&value);
    return kt_directive_of(setting->id)->type == KT_VALUE_TEXT ? kt_span_trim(value).start : NULL;
}
