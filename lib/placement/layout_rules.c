#include "placement/layout_rules.h"

#include "base/diag.h"
#include "base/secret.h"

#include <stdlib.h>

enum { DEFAULT_POINTS = 160, POINTS_OPTION_LIMIT = 1000000 };

#define DEFAULT_CELL_TAG "{}"

/* No server's identity starts so, which keeps a cell's draws apart from those of its servers. */
#define CELL_IDENTITY "cell %s"

#define TOTAL_WEIGHT_LIMIT ((uint64_t)UINT32_MAX * KT_SERVER_LIMIT)

/* The address with its port, as ketama_pool_address() gives it. */
static const kt_identity_style own_identity = {.ipv6 = KT_IPV6_BRACKETED};

/* A directive whose value is one of the names in a table. */
typedef struct menu {
    kt_directive_id id;
    size_t rows;
    const char *(*name_at)(const kt_layout *layout, size_t row); /* NULL if it is not on offer */
    void (*take)(kt_layout *layout, size_t row);
} menu;

static const char *hash_at(const kt_layout *layout, size_t row)
{
    const unsigned allowed = layout->dialect->hashes;
    const kt_hash *hash = &kt_hashes[row];
    bool offered = allowed == 0 ? hash->for_labels == NULL : (allowed & KT_OPTION(row)) != 0;
    return hash->selectable && offered ? hash->name : NULL;
}

static void take_hash(kt_layout *layout, size_t row)
{
    layout->key_hash = &kt_hashes[row];
    if (layout->dialect->narrows_own_hash_only)
        layout->narrowing = KT_WHOLE_HASH;
}

static const char *label_at(const kt_layout *layout, size_t row)
{
    const kt_label_style *style = &kt_label_styles[row];
    return strcmp(style->dialect, layout->dialect->name) == 0 ? style->name : NULL;
}

static void take_label(kt_layout *layout, size_t row)
{
    layout->identity_style = kt_label_styles[row].identity;
    layout->label_limit = kt_label_styles[row].limit;
}

static const menu menus[] = {
    {KT_HASH, KT_HASH_COUNT, hash_at, take_hash},
    {KT_LABEL, KT_LABEL_STYLE_COUNT, label_at, take_label},
};

static ketama_status refuse_value(const kt_layout *layout, const kt_setting *setting,
                                  const char *expected, ketama_diag *diag)
{
    return kt_fail_line(diag, layout->config->path, setting->line, "bad %s \"%.40s\": expected %s",
                        kt_directive_of(setting->id)->name, kt_shown(kt_span_of(setting->text)),
                        expected);
}

static ketama_status refuse_name(const kt_layout *layout, const menu *offer,
                                 const kt_setting *setting, ketama_diag *diag)
{
    kt_buffer names = {0};
    const char *last = NULL;
    for (size_t row = 0; row < offer->rows; row++) {
        const char *name = offer->name_at(layout, row);
        if (name != NULL && last != NULL)
            kt_buffer_printf(&names, "%s%s", names.length > 0 ? ", " : "", last);
        last = name != NULL ? name : last;
    }
    kt_buffer_printf(&names, " or %s", last);
    ketama_status status = refuse_value(layout, setting, kt_buffer_span(&names).start, diag);
    kt_buffer_clear(&names);
    return status;
}

static ketama_status take_name(kt_layout *layout, const menu *offer, ketama_diag *diag)
{
    const kt_setting *setting = kt_config_find(layout->config, offer->id);
    if (setting == NULL)
        return KETAMA_OK;
    for (size_t row = 0; row < offer->rows; row++) {
        const char *name = offer->name_at(layout, row);
        if (name != NULL && strcmp(name, setting->text) == 0) {
            offer->take(layout, row);
            return KETAMA_OK;
        }
    }
    return refuse_name(layout, offer, setting, diag);
}

static bool take_tag(kt_layout *layout, const kt_setting *setting)
{
    if (strlen(setting->text) != 2)
        return false;
    memcpy(layout->tag, setting->text, 2);
    return true;
}

static bool take_points(kt_layout *layout, const kt_setting *setting)
{
    layout->points = (uint32_t)setting->number;
    return setting->number >= 1 && setting->number <= POINTS_OPTION_LIMIT;
}

static bool take_pin(kt_layout *layout, const kt_setting *setting)
{
    kt_span weight;
    kt_span servers;
    uint64_t count = 0;
    layout->pinned = kt_span_split(kt_span_of(setting->text), '/', &weight, &servers) &&
                     kt_span_to_number(weight, TOTAL_WEIGHT_LIMIT, &layout->totals.weight) &&
                     kt_span_to_number(servers, KT_SERVER_LIMIT, &count);
    layout->totals.servers = (uint32_t)count;
    return layout->pinned && layout->totals.weight > 0 && count > 0;
}

enum { TAG_OPTION = 0 };

static const struct {
    kt_directive_id id;
    bool (*take)(kt_layout *layout, const kt_setting *setting);
    const char *expected;
} options[] = {
    [TAG_OPTION] = {KT_HASH_TAG, take_tag, "two characters, such as {}"},
    {KT_POINTS, take_points, "1 to 1000000"},
    {KT_PIN, take_pin, "TOTAL_WEIGHT/SERVERS, such as 1900/3; `ketama pin` writes it"},
};

static ketama_status take_option(kt_layout *layout, size_t row, ketama_diag *diag)
{
    const kt_setting *setting = kt_config_find(layout->config, options[row].id);
    return setting == NULL || options[row].take(layout, setting)
               ? KETAMA_OK
               : refuse_value(layout, setting, options[row].expected, diag);
}

static ketama_status take_dialect(kt_layout *layout, ketama_diag *diag)
{
    const kt_setting *setting = kt_config_find(layout->config, KT_DIALECT);
    layout->dialect = setting != NULL ? kt_dialect_named(setting->text) : &kt_dialects[0];
    if (setting == NULL || layout->dialect != NULL)
        return KETAMA_OK;

    kt_buffer names = {0};
    for (size_t i = 0; i < kt_dialect_count; i++)
        kt_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", kt_dialects[i].name);
    kt_diag_write(diag, layout->config->path, setting->line,
                  "unknown dialect \"%.40s\"; choose from: %s", kt_shown(kt_span_of(setting->text)),
                  kt_buffer_span(&names).start);
    kt_buffer_clear(&names);
    return KETAMA_BAD_CONFIG;
}

static ketama_status refuse_idle_options(const kt_layout *layout, ketama_diag *diag)
{
    const kt_config *config = layout->config;
    unsigned allowed = layout->algorithm->options | KT_OPTION(KT_ALGORITHM) |
                       KT_OPTION(KT_UNHASHED_PREFIX) |
                       (kt_layout_has_dialect(layout) ? layout->dialect->options : 0);
    for (size_t i = 0; i < config->setting_count; i++) {
        const kt_setting *setting = &config->settings[i];
        const kt_directive *directive = kt_directive_of(setting->id);
        if (directive->scope != KT_SCOPE_PLACEMENT || (allowed & KT_OPTION(setting->id)) != 0)
            continue;
        if (kt_layout_has_dialect(layout) && setting->id != KT_TABLE_SIZE)
            return kt_fail_line(
                diag, config->path, setting->line,
                "the %s dialect has no %s option; remove the option, or choose another dialect",
                layout->dialect->name, directive->name);
        return kt_fail_line(
            diag, config->path, setting->line,
            "the %s algorithm has no %s option; remove the option, or choose another algorithm",
            layout->algorithm->name, directive->name);
    }
    return KETAMA_OK;
}

static ketama_status take_options(kt_layout *layout, ketama_diag *diag)
{
    const kt_dialect *dialect = layout->dialect;
    layout->identity_style = kt_layout_has_dialect(layout) ? dialect->identity : &own_identity;
    layout->label_limit = SIZE_MAX;
    layout->key_hash = &kt_hashes[kt_layout_has_dialect(layout) ? dialect->key_hash
                                                                : layout->algorithm->default_hash];
    layout->narrowing = dialect->narrowing;
    layout->points = DEFAULT_POINTS;

    for (size_t i = 0; i < KT_COUNT(menus); i++) {
        ketama_status taken = take_name(layout, &menus[i], diag);
        if (taken != KETAMA_OK)
            return taken;
    }
    for (size_t i = 0; i < KT_COUNT(options); i++) {
        ketama_status taken = take_option(layout, i, diag);
        if (taken != KETAMA_OK)
            return taken;
    }
    ketama_status status = kt_prefixes_init(&layout->unhashed, layout->config, diag);
    layout->trims_keys = layout->tag[0] != '\0' || layout->unhashed.count > 0;
    return status;
}

/* The dialect judges a weight if there is one, and else the algorithm does. */
static ketama_status check_weight(const kt_layout *layout, const kt_server *server,
                                  ketama_diag *diag)
{
    const kt_dialect *dialect = kt_layout_dialect(layout);
    const char *path = layout->config->path;
    const char *name = dialect != NULL ? dialect->name : layout->algorithm->name;
    const char *kind = dialect != NULL ? "dialect" : "algorithm";
    if (dialect != NULL && server->has_decimals && !dialect->decimal_weights)
        return kt_fail_line(
            diag, path, server->line,
            "bad weight %.16g: the %s dialect takes whole numbers only, with no decimal point",
            server->weight, name);

    bool takes_zero =
        dialect != NULL ? dialect->zero_weight != KT_ZERO_REFUSED : layout->algorithm->takes_zero;
    if (server->weight == 0 && !takes_zero)
        return kt_fail_line(diag, path, server->line,
                            "bad weight 0: the %s %s needs a weight above 0; to give a server no "
                            "keys, remove it from the pool",
                            name, kind);

    const kt_server *first = layout->config->servers;
    if (server->weight != first->weight && !layout->algorithm->weighted)
        return kt_fail_line(diag, path, server->line,
                            "bad weight %.16g: the %s %s needs equal weights, but the server on "
                            "line %u has weight %.16g",
                            server->weight, name, kind, first->line, first->weight);
    return KETAMA_OK;
}

static ketama_status add_member(kt_layout *layout, const kt_server *server, ketama_diag *diag)
{
    ketama_status status = check_weight(layout, server, diag);
    if (status != KETAMA_OK)
        return status;

    char identity[KT_IDENTITY_SIZE];
    size_t length = kt_identity_format(layout->identity_style, server, identity);
    kt_member member = {.identity = kt_span_copy((kt_span){identity, length}),
                        .weight = server->weight};
    if (member.identity == NULL)
        return kt_fail_memory(diag);
    if (server->weight == 0 && kt_layout_has_dialect(layout) &&
        layout->dialect->zero_weight == KT_ZERO_IS_ONE)
        member.weight = 1;
    layout->members[layout->count++] = member;
    layout->weight_sum += member.weight;
    return KETAMA_OK;
}

static ketama_status refuse_shared_identities(const kt_layout *layout, ketama_diag *diag)
{
    kt_name_table seen;
    if (!kt_name_table_init(&seen, layout->count, false))
        return kt_fail_memory(diag);
    const kt_server *servers = layout->config->servers;
    ketama_status status = KETAMA_OK;
    for (uint32_t i = 0; i < layout->count && status == KETAMA_OK; i++) {
        uint32_t first = kt_name_table_add(&seen, layout->members[i].identity, i);
        bool repeats_label =
            layout->config->takes_labels && servers[i].name == NULL && servers[first].name == NULL;
        if (first != i && !repeats_label)
            status = kt_fail_line(diag, layout->config->path, servers[i].line,
                                  "duplicate name: this server and the one on line %u are both "
                                  "hashed as \"%s\"; give one a different name=",
                                  servers[first].line, layout->members[i].identity);
    }
    kt_name_table_clear(&seen);
    return status;
}

static int by_identity(const void *left, const void *right)
{
    return strcmp((*(kt_member *const *)left)->identity, (*(kt_member *const *)right)->identity);
}

static ketama_status rank_members(kt_layout *layout, ketama_diag *diag)
{
    layout->by_identity = calloc(layout->count, sizeof *layout->by_identity);
    kt_member **sorted = layout->by_identity != NULL ? calloc(layout->count, sizeof *sorted) : NULL;
    if (sorted == NULL)
        return kt_fail_memory(diag);
    for (uint32_t i = 0; i < layout->count; i++)
        sorted[i] = &layout->members[i];
    qsort(sorted, layout->count, sizeof *sorted, by_identity);
    for (uint32_t rank = 0; rank < layout->count; rank++) {
        sorted[rank]->rank = rank;
        layout->by_identity[rank] = (uint32_t)(sorted[rank] - layout->members);
    }
    free(sorted);
    return KETAMA_OK;
}

static ketama_status add_members(kt_layout *layout, ketama_diag *diag)
{
    const kt_config *config = layout->config;
    layout->members = calloc(config->server_count, sizeof *layout->members);
    if (layout->members == NULL)
        return kt_fail_memory(diag);
    for (uint32_t i = 0; i < config->server_count; i++) {
        ketama_status added = add_member(layout, &config->servers[i], diag);
        if (added != KETAMA_OK)
            return added;
    }
    if (layout->count == 0 || layout->weight_sum == 0)
        return kt_fail_line(diag, config->path, 0,
                            "every weight is 0, so no server can own a key; raise at least one");

    layout->listed = (kt_totals){KT_MAX((uint64_t)layout->weight_sum, 1), layout->count};
    if (!layout->pinned)
        layout->totals = layout->listed;
    ketama_status status = refuse_shared_identities(layout, diag);
    const bool on_ring = kt_layout_has_dialect(layout) && kt_dialect_has_ring(layout->dialect);
    return status == KETAMA_OK && !on_ring ? rank_members(layout, diag) : status;
}

static ketama_status add_cells(kt_layout *layout, ketama_diag *diag)
{
    const kt_config *config = layout->config;
    layout->members = calloc(config->cell_count, sizeof *layout->members);
    if (layout->members == NULL)
        return kt_fail_memory(diag);
    for (uint32_t i = 0; i < config->cell_count; i++) {
        kt_buffer identity = {0};
        kt_buffer_printf(&identity, CELL_IDENTITY, config->cells[i].name);
        layout->members[layout->count++] =
            (kt_member){.identity = identity.data, .weight = config->cells[i].weight};
        layout->weight_sum += config->cells[i].weight;
        if (identity.failed)
            return kt_fail_memory(diag);
    }
    if (layout->weight_sum == 0)
        return kt_fail_line(diag, config->path, config->cells->line,
                            "every cell's weight is 0, so none can own a key; raise at least one");
    return rank_members(layout, diag);
}

/* Only the tag has a say in the choice of a cell. */
static ketama_status lay_out_cells(kt_layout *layout, ketama_diag *diag)
{
    strcpy(layout->tag, DEFAULT_CELL_TAG);
    layout->trims_keys = true;
    layout->identity_style = &own_identity;
    layout->key_hash = &kt_hashes[layout->algorithm->default_hash];
    ketama_status status = take_option(layout, TAG_OPTION, diag);
    return status == KETAMA_OK ? add_cells(layout, diag) : status;
}

ketama_status kt_layout_init(kt_layout *layout, const kt_config *config,
                             const kt_algorithm *algorithm, ketama_diag *diag)
{
    *layout = (kt_layout){.config = config, .algorithm = algorithm, .dialect = &kt_dialects[0]};
    if (config->cell_count > 0)
        return lay_out_cells(layout, diag);
    ketama_status status = kt_layout_has_dialect(layout) ? take_dialect(layout, diag) : KETAMA_OK;
    if (status == KETAMA_OK)
        status = refuse_idle_options(layout, diag);
    if (status == KETAMA_OK)
        status = take_options(layout, diag);
    return status == KETAMA_OK ? add_members(layout, diag) : status;
}
