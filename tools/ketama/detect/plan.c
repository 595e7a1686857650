#include "detect/plan.h"

#include "config/file.h"

#include <stdlib.h>
#include <sys/stat.h>

static bool exists_beside(const kt_config *file, const char *name)
{
    char *path = cli_need(kt_path_beside(file->path, name));
    struct stat status;
    bool exists = lstat(path, &status) == 0;
    free(path);
    return exists;
}

/* For the caller to free. */
static char *next_free_name(cli_plan *plan, const kt_config *file)
{
    kt_buffer name = {0};
    do {
        kt_buffer_clear(&name);
        kt_buffer_printf(&name, "route-%zu.conf", ++plan->last_number);
    } while (exists_beside(file, cli_need(name.data)));
    return name.data;
}

/* Takes the text over. */
static void add_once(json_t *list, json_t *text)
{
    size_t i = 0;
    while (i < json_array_size(list) && !json_equal(json_array_get(list, i), text))
        i++;
    if (i == json_array_size(list))
        json_array_append(list, text);
    json_decref(text);
}

static void add_line(json_t *lines, const char *name, kt_span value, const char *file)
{
    add_once(lines, cli_need(json_sprintf("#: %s = %.*s%s%s", name, (int)value.length, value.start,
                                          file != NULL ? " " : "", file != NULL ? file : "")));
}

static void add_unhashed(cli_planned_file *file, kt_span prefix)
{
    add_line(file->lines, kt_directive_of(KT_UNHASHED_PREFIX)->name, prefix, NULL);
    add_once(file->unhashed, cli_json_text(prefix));
}

/* Every fit was found with the copies that the user's file keeps, and a routed file inherits none.
 */
static void add_routing(cli_planned_file *file, const kt_config *users)
{
    static const kt_directive_id ids[] = {KT_REPLICAS, KT_WRITE_QUORUM, KT_FAILOVER,
                                          KT_FAILOVER_TTL};
    for (size_t i = 0; i < KT_COUNT(ids); i++) {
        const kt_setting *setting = kt_config_find(users, ids[i]);
        if (setting != NULL)
            add_line(file->lines, kt_directive_of(ids[i])->name, kt_span_of(setting->text), NULL);
    }
}

static void add_file(cli_plan *plan, const cli_candidate *candidate, const kt_config *users)
{
    cli_planned_file file = {.candidate = candidate,
                             .lines = cli_need(json_array()),
                             .unhashed = cli_need(json_array())};
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach(candidate->directives, name, value)
    {
        add_line(file.lines, name, kt_span_of(json_string_value(value)), NULL);
    }
    /* A routed file would inherit the other answer. */
    const char *hashed = kt_directive_of(KT_NAMESPACE_HASHED)->name;
    if (plan->count > 0 && json_object_get(plan->files->candidate->directives, hashed) != NULL)
        add_line(file.lines, hashed, kt_span_of(candidate->hashes_namespace ? "yes" : "no"), NULL);
    if (plan->count > 0) {
        file.name = next_free_name(plan, users);
        add_routing(&file, users);
    }
    plan->files = cli_need(kt_array_grow(plan->files, plan->count, sizeof file));
    plan->files[plan->count++] = file;
}

/* True if that unhashed prefix, in the group's file, would take too much from one of its keys. */
static bool would_move(kt_span unhashed, const cli_key_group *group, const cli_key_sample *sample)
{
    if (unhashed.length <= group->fits->unhashed.length ||
        !(kt_span_has_prefix(unhashed, group->prefix) ||
          kt_span_has_prefix(group->prefix, unhashed)))
        return false;
    for (size_t i = 0; i < group->count; i++) {
        kt_span text = sample->keys[group->members[i]].text;
        if (text.length > unhashed.length && kt_span_has_prefix(text, unhashed))
            return true;
    }
    return false;
}

static bool can_take(const cli_planned_file *file, const cli_key_group *group,
                     const cli_key_sample *sample)
{
    bool can = file->candidate == group->fits->candidate;
    for (size_t i = 0; can && i < file->group_count; i++)
        can = !would_move(file->groups[i]->fits->unhashed, group, sample) &&
              !would_move(group->fits->unhashed, file->groups[i], sample);
    return can;
}

/* The file that the group's keys would come to with no route of their own. */
static size_t enclosing_file(const cli_plan *plan, const cli_key_group *group)
{
    size_t found = 0;
    size_t longest = 0;
    for (size_t file = 0; file < plan->count; file++) {
        for (size_t i = 0; i < plan->files[file].group_count; i++) {
            kt_span prefix = plan->files[file].groups[i]->prefix;
            if (prefix.length > longest && kt_span_has_prefix(group->prefix, prefix)) {
                found = file;
                longest = prefix.length;
            }
        }
    }
    return found;
}

static void place_group(cli_plan *plan, const cli_key_group *group, const cli_key_sample *sample)
{
    /* No route leads back to the user's file. */
    size_t enclosing = enclosing_file(plan, group);
    size_t index = enclosing > 0 ? 1 : 0;
    while (index < plan->count && !can_take(&plan->files[index], group, sample))
        index++;
    if (index == plan->count)
        add_file(plan, group->fits->candidate, &sample->config->pool->config);
    cli_planned_file *file = &plan->files[index];
    file->groups = cli_need(kt_array_grow(file->groups, file->group_count, sizeof group));
    file->groups[file->group_count++] = group;

    if (index != enclosing)
        add_line(plan->files->lines, kt_directive_of(KT_ROUTE)->name, group->prefix, file->name);
    if (group->fits->unhashed.length > 0)
        add_unhashed(file, group->fits->unhashed);
}

static bool is_in_the_way(kt_span unhashed, const cli_planned_file *file,
                          const cli_key_sample *sample)
{
    bool is = file->candidate->hashes_namespace;
    for (size_t i = 0; !is && i < file->group_count; i++)
        is = would_move(unhashed, file->groups[i], sample);
    return is;
}

/* A prefix that no sampled key has stays too, since other keys may need it. */
static void sort_out_prefixes(cli_plan *plan, const cli_key_sample *sample, bool keeps_all)
{
    const kt_prefixes *listed = &sample->config->pool->layout.unhashed;
    for (size_t i = 0; i < listed->count; i++) {
        kt_span prefix = listed->spans[i];
        if (!keeps_all && is_in_the_way(prefix, plan->files, sample))
            add_line(plan->removed, kt_directive_of(KT_UNHASHED_PREFIX)->name, prefix, NULL);
        else
            add_unhashed(plan->files, prefix);
    }
}

/* Leftovers are common, so a group that comes near gets the best that is known for it. */
static bool is_planned(const cli_key_group *group)
{
    return group->verdict == CLI_GROUP_FOLLOWS || cli_group_comes_near(group);
}

/* The user's file takes the placement of the keys that have no prefix to route them by. If all have
 * one, it keeps its own unless every key would leave it; it then takes the largest group's. */
static const cli_candidate *main_candidate(const cli_key_groups *groups, const cli_candidate *own)
{
    const cli_key_group *outer = NULL;
    const cli_key_group *largest = groups->list;
    for (const cli_key_group *group = groups->list; group < groups->list + groups->count; group++) {
        if (outer != NULL && kt_span_has_prefix(group->prefix, outer->prefix))
            continue;
        outer = group;
        if (!is_planned(group) || group->fits->candidate == own)
            return own;
        largest = group->count > largest->count ? group : largest;
    }
    return largest->fits->candidate;
}

cli_plan cli_plan_of(const cli_key_groups *groups, const cli_key_sample *sample,
                     const cli_candidate *own, bool keeps_prefixes)
{
    cli_plan plan = {.removed = cli_need(json_array())};
    for (size_t i = 0; i < groups->count; i++) {
        if (!is_planned(&groups->list[i]) ||
            (groups->count == 1 && groups->list->verdict != CLI_GROUP_FOLLOWS))
            continue;
        if (plan.count == 0)
            add_file(&plan, main_candidate(groups, own), &sample->config->pool->config);
        place_group(&plan, &groups->list[i], sample);
    }
    if (plan.count > 0)
        sort_out_prefixes(&plan, sample, keeps_prefixes);
    return plan;
}

void cli_plan_clear(cli_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        free(plan->files[i].name);
        free(plan->files[i].groups);
        json_decref(plan->files[i].lines);
        json_decref(plan->files[i].unhashed);
    }
    free(plan->files);
    json_decref(plan->removed);
    *plan = (cli_plan){0};
}
