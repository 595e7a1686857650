#include "exchange/losses.h"

#include "cli/figures.h"
#include "cli/output.h"
#include "config/name_table.h"
#include "config/server_line.h"
#include "pool/pool.h"
#include "poolfile/save.h"

/* The old file is read a line at a time, so that one bad line hides no other. */
typedef struct inventory {
    const char *path;
    const kt_config *imported;
    kt_name_table addresses; /* of the imported servers */
    bool was_set[KT_DIRECTIVE_COUNT];
    unsigned comments;
    unsigned unreadable;
} inventory;

static void warn_of_line(const inventory *job, const kt_line *line, const char *what)
{
    kt_span text = kt_span_trim(line->content);
    cli_warn("%s:%u: the import drops %s%.*s", job->path, line->number, what, (int)text.length,
             text.start);
}

static bool has_value(const kt_setting *setting, const kt_directive_line *directive)
{
    kt_value_type type = kt_directive_of(setting->id)->type;
    return type == KT_VALUE_WORD || type == KT_VALUE_TEXT
               ? kt_span_is(directive->value, setting->text)
               : directive->number == setting->number;
}

static void check_directive(inventory *job, const kt_line *line)
{
    kt_directive_line old;
    const kt_setting *new = NULL;
    if (kt_directive_line_parse(&old, line, NULL, NULL) == KETAMA_OK &&
        old.id != KT_DIRECTIVE_COUNT) {
        job->was_set[old.id] = true;
        new = kt_config_find(job->imported, old.id);
    }
    if (new == NULL)
        warn_of_line(job, line, "");
    else if (!has_value(new, &old))
        cli_warn("%s:%u: the import changes %s from %.*s to %s", job->path, line->number,
                 kt_directive_of(old.id)->name, (int)old.value.length, old.value.start, new->text);
}

static void check_attribute(const inventory *job, const kt_line *line, const char *address,
                            const char *attribute, kt_span old, const char *new)
{
    if (kt_span_is(old, new))
        return;
    if (new[0] == '\0')
        cli_warn("%s:%u: the import drops %s=%.*s from %s", job->path, line->number, attribute,
                 (int)old.length, old.start, address);
    else if (old.length == 0)
        cli_warn("%s:%u: the import adds %s=%s to %s", job->path, line->number, attribute, new,
                 address);
    else
        cli_warn("%s:%u: the import changes the %s of %s from %.*s to %s", job->path, line->number,
                 attribute, address, (int)old.length, old.start, new);
}

/* Of the imported lines with that address, the one with that name, or else the first. */
static uint32_t find_line(const inventory *job, const char *address, kt_span name)
{
    const uint32_t first = kt_name_table_find(&job->addresses, address);
    for (uint32_t i = first; i != KT_NO_SERVER;) {
        const kt_server *server = &job->imported->servers[i];
        if (kt_span_is(name, server->name != NULL ? server->name : ""))
            return i;
        i = server->next != 0 ? server->next : KT_NO_SERVER;
    }
    return first;
}

static void check_server(inventory *job, const kt_line *line)
{
    kt_server_line old;
    if (kt_server_line_parse(&old, line, NULL, NULL) != KETAMA_OK) {
        job->unreadable++; /* and not quoted, since a file of another kind may hold a password */
        return;
    }
    char address[KT_ADDRESS_SIZE];
    kt_address_format(&old.address, address);
    uint32_t index = find_line(job, address, old.name);
    if (index == KT_NO_SERVER) {
        warn_of_line(job, &(kt_line){.content = old.fields, .number = line->number}, "the server ");
    } else {
        const kt_server *new = &job->imported->servers[index];
        check_attribute(job, line, address, "weight", kt_span_of(cli_weight(old.weight)),
                        cli_weight(new->weight));
        check_attribute(job, line, address, "name", old.name, new->name != NULL ? new->name : "");
        check_attribute(job, line, address, "zone", old.zone, new->zone);
    }
    job->comments += kt_span_end(old.fields) != kt_span_end(kt_span_trim(line->content));
}

static void check_lines(inventory *job, kt_span old, kt_span imported)
{
    kt_line heading = {0};
    kt_text_next_line(&imported, &heading);
    for (kt_line line = {0}; kt_text_next_line(&old, &line);) {
        kt_line_kind kind = kt_line_kind_of(line.content);
        if (kind == KT_LINE_DIRECTIVE)
            check_directive(job, &line);
        else if (kind == KT_LINE_SERVER)
            check_server(job, &line);
        else if (kind == KT_LINE_COMMENT)
            job->comments += !kt_span_equal(line.content, heading.content);
    }
    if (job->comments > 0)
        cli_warn("%s: the import drops %u comment%s", job->path, job->comments,
                 cli_plural(job->comments));
    if (job->unreadable > 0)
        cli_warn("%s: the import drops %u invalid line%s", job->path, job->unreadable,
                 cli_plural(job->unreadable));
}

/* A new directive overrides a default, and the order and spelling of servers can move keys too. */
static void check_placement(const inventory *job, const ketama_pool *old, const ketama_pool *new)
{
    for (size_t i = 0; i < new->config.setting_count; i++) {
        const kt_setting *setting = &new->config.settings[i];
        if (!job->was_set[setting->id])
            cli_warn("%s: the import adds #: %s = %s", job->path,
                     kt_directive_of(setting->id)->name, setting->text);
    }
    ketama_change change;
    if (ketama_pool_diff(old, new, &change, NULL) == KETAMA_OK && change.moved > 0)
        cli_warn("%s: the import moves %s%s of keys %sto another server", job->path,
                 change.sampled ? "about " : "", cli_percent(change.moved),
                 old->layout.unhashed.count > 0 ? "with an unhashed prefix " : "");
}

static void compare(const char *path, kt_span bytes, kt_span lines, kt_span imported)
{
    ketama_pool *new = NULL;
    kt_pool_build(&new, imported, NULL, NULL);
    new = cli_need(new);
    inventory job = {.path = path, .imported = &new->config};
    if (!kt_name_table_init(&job.addresses, new->config.server_count, true))
        cli_need(NULL);
    for (uint32_t i = 0; i < new->config.server_count; i++)
        kt_name_table_add(&job.addresses, new->config.servers[i].address, i);
    check_lines(&job, lines, imported);

    ketama_pool *old = NULL;
    if (kt_pool_build(&old, bytes, path, NULL) == KETAMA_OK && old->config.cell_count == 0)
        check_placement(&job, old, new);
    ketama_pool_release(old);
    kt_name_table_clear(&job.addresses);
    ketama_pool_release(new);
}

void cli_warn_of_losses(const char *path, kt_span imported)
{
    kt_buffer bytes = {0};
    kt_text text = {0};
    if (cli_read_regular_file(path, &bytes) &&
        kt_text_decode(&text, kt_buffer_span(&bytes), path, NULL) == KETAMA_OK)
        compare(path, kt_buffer_span(&bytes), text.utf8, imported);
    else
        cli_warn("%s cannot be read as a pool file, so the import drops all of it", path);
    kt_text_clear(&text);
    kt_buffer_clear(&bytes);
}
