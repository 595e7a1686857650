#include "detect/report.h"

#include "cli/figures.h"
#include "report/table.h"

enum { RUNNERS_UP = 3, MATCH_ROWS = 12 };

/* For each value of a candidate's `ignored`. */
static const char *const ignored_parts[] = {[CLI_WEIGHTS] = "weights",
                                            [CLI_NAMES] = "names",
                                            [CLI_WEIGHTS | CLI_NAMES] = "weights and names"};

static const char *const verdict_names[] = {[CLI_GROUP_FOLLOWS] = "match",
                                            [CLI_GROUP_PARTLY] = "partial",
                                            [CLI_GROUP_UNKNOWN] = "unknown",
                                            [CLI_GROUP_TOO_WEAK] = "cannot-tell"};

static json_t *directives_of(cli_fit fit)
{
    json_t *directives = cli_need(json_deep_copy(fit.candidate->directives));
    if (fit.unhashed.length > 0)
        json_object_set_new(directives, kt_directive_of(KT_UNHASHED_PREFIX)->name,
                            cli_json_text(fit.unhashed));
    return directives;
}

kt_buffer cli_spell_fit(cli_fit fit)
{
    kt_buffer text = {0};
    json_t *directives = directives_of(fit);
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach(directives, name, value)
    {
        kt_buffer_printf(&text, "%s%s = %s", text.length > 0 ? ", " : "", name,
                         json_string_value(value));
    }
    json_decref(directives);
    if (fit.candidate->ignored != 0)
        kt_buffer_printf(&text, ", without the file's %s", ignored_parts[fit.candidate->ignored]);
    cli_need(text.failed ? NULL : text.data);
    return text;
}

kt_buffer cli_spell_group(const cli_key_groups *groups, const cli_key_group *group)
{
    kt_buffer text = {0};
    if (groups->count == 1 || group->prefix.length == 0)
        kt_buffer_printf(&text, "the %skeys", groups->count == 1 ? "" : "other ");
    else
        kt_buffer_printf(&text, "the %.*s keys", KT_SPAN_ARGS(group->prefix));
    return text;
}

static double share_of(const cli_key_group *group)
{
    return (double)group->right / (double)group->count;
}

static void add_score(cli_table *table, double share, cli_fit fit, bool is_match)
{
    /* Never rounded up to a match. */
    cli_table_cell(table, "%s", cli_percent(share == 1 ? share : KT_MIN(share, 0.9999)));
    cli_table_style(table, is_match ? CLI_GOOD : CLI_PLAIN);
    kt_buffer text = cli_spell_fit(fit);
    cli_table_cell(table, "%s", text.data);
    kt_buffer_clear(&text);
}

static void print_scores(const cli_findings *findings)
{
    cli_table table = {.alignment = "rl"};
    cli_table_titles(&table, "SCORE\tPLACEMENT");
    const cli_key_group *match = findings->match;
    for (size_t i = 0; match != NULL && i < KT_MIN(match->fit_count, MATCH_ROWS); i++)
        add_score(&table, 1, match->fits[i], true);
    for (size_t i = 0, rows = 0; i < findings->score_count && rows < RUNNERS_UP; i++) {
        const cli_score *score = &findings->scores[i];
        if (match == NULL || score->share < 1) {
            add_score(&table, score->share, (cli_fit){.candidate = score->candidate}, false);
            rows++;
        }
    }
    cli_table_print(&table);
}

static void print_groups(const cli_key_groups *groups)
{
    cli_table table = {.alignment = "lrrl"};
    cli_table_titles(&table, "PREFIX\tKEYS\tSCORE\tPLACEMENT");
    for (const cli_key_group *group = groups->list; group < groups->list + groups->count; group++) {
        kt_span prefix = group->prefix;
        if (prefix.length == 0)
            prefix = kt_span_of(groups->count > 1 ? "(any other)" : "(any)");
        cli_table_cell(&table, "%.*s", (int)prefix.length, prefix.start);
        cli_table_cell(&table, "%zu", group->count);
        if (group->fit_count > 0) {
            add_score(&table, share_of(group), *group->fits, group->verdict == CLI_GROUP_FOLLOWS);
        } else {
            cli_table_cell(&table, "-");
            cli_table_cell(&table, "%s",
                           group->order != NULL                  ? "none in this order"
                           : group->verdict == CLI_GROUP_UNKNOWN ? "none found"
                                                                 : "cannot tell");
        }
    }
    putchar('\n');
    cli_table_print(&table);
}

static void print_lines(const json_t *lines, const char *indent)
{
    putchar('\n');
    for (size_t i = 0; i < json_array_size(lines); i++) {
        fputs(indent, stdout);
        cli_put_text(stdout, kt_span_of(json_string_value(json_array_get(lines, i))));
        putchar('\n');
    }
}

/* Only a match's lines start in the first column, so that grep never mixes those of two files. */
static void print_plan(const cli_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        unsigned ignored = plan->files[i].candidate->ignored;
        if (i == 0 && plan->files->candidate->index == 0)
            printf("\nThe pool file keeps its placement, and should have these directives");
        else if (i == 0)
            printf("\n"
                   "Replace the pool file's placement directives with these");
        else
            printf("\n"
                   "Create %s with the same servers and these directives",
                   plan->files[i].name);
        if (ignored != 0)
            printf(", and leave out the %s", ignored_parts[ignored]);
        puts(":");
        print_lines(plan->files[i].lines, "    ");
        if (i == 0 && json_array_size(plan->removed) > 0) {
            puts("\n"
                 "Remove these lines from the pool file:");
            print_lines(plan->removed, "    ");
        }
    }
}

static void print_order(const cli_key_groups *groups, const cli_key_group *group,
                        const kt_config *file)
{
    kt_buffer fit = cli_spell_fit(group->reordered);
    kt_buffer keys = cli_spell_group(groups, group);
    fputs("\nWith the servers in this order, ", stdout);
    cli_put_text(stdout, kt_buffer_span(&keys));
    fputs(" follow ", stdout);
    kt_buffer_clear(&keys);
    cli_put_text(stdout, kt_buffer_span(&fit));
    puts(":\n");
    for (uint32_t i = 0; i < file->server_count; i++) {
        fputs("    ", stdout);
        cli_put_text(stdout, kt_span_of(file->servers[group->order[i]].spelling));
        putchar('\n');
    }
    kt_buffer_clear(&fit);
}

/* True if a table of groups would say no more than the scores. */
static bool is_plain(const cli_key_groups *groups)
{
    const cli_key_group *group = groups->list;
    return groups->count == 1 && group->verdict != CLI_GROUP_FOLLOWS &&
           (group->fit_count == 0 ||
            (group->fits->unhashed.length == 0 && group->fits->candidate->ignored == 0));
}

void cli_print_findings(const cli_findings *findings)
{
    if (findings->score_count == 0)
        return;
    print_scores(findings);
    if (findings->match != NULL) {
        printf("\nAll %zu sampled keys are where %s", findings->sample->count,
               cli_file_matches(findings) ? "the file already puts them"
                                          : "these directives put them");
        if (findings->match->stranded > 0)
            printf(", but %zu are missing from their first owner, so reads miss them",
                   findings->match->stranded);
        puts(":");
        print_lines(findings->plan.files->lines, "");
    } else if (!is_plain(&findings->groups)) {
        print_groups(&findings->groups);
        print_plan(&findings->plan);
    }
    for (size_t i = 0; i < findings->groups.count; i++) {
        if (findings->groups.list[i].order != NULL)
            print_order(&findings->groups, &findings->groups.list[i], findings->candidates.file);
    }
}

static json_t *ignored_json(const cli_candidate *candidate)
{
    json_t *parts = cli_need(json_array());
    for (unsigned part = CLI_WEIGHTS; part <= CLI_NAMES; part++) {
        if ((candidate->ignored & part) != 0)
            json_array_append_new(parts, json_string(ignored_parts[part]));
    }
    return parts;
}

static json_t *fit_json(cli_fit fit)
{
    return cli_need(json_pack("{so so}", "directives", directives_of(fit), "without",
                              ignored_json(fit.candidate)));
}

static json_t *order_json(const cli_key_group *group, const kt_config *file)
{
    if (group->order == NULL)
        return json_null();
    json_t *addresses = cli_need(json_array());
    for (uint32_t i = 0; i < file->server_count; i++)
        json_array_append_new(addresses,
                              cli_json_text(kt_span_of(file->servers[group->order[i]].address)));
    json_t *result = fit_json(group->reordered);
    json_object_set_new(result, "addresses", addresses);
    return result;
}

static json_t *group_json(const cli_key_group *group, const kt_config *file)
{
    json_t *placements = cli_need(json_array());
    for (size_t i = 0; i < group->fit_count; i++)
        json_array_append_new(placements, fit_json(group->fits[i]));
    json_t *samples = cli_need(json_array());
    for (size_t i = 0; i < group->example_count; i++)
        json_array_append_new(samples, cli_json_text(group->examples[i]));
    return cli_need(json_pack("{so sI sI ss sf so so so}", "prefix", cli_json_text(group->prefix),
                              "keys", (json_int_t)group->count, "stranded",
                              (json_int_t)group->stranded, "verdict", verdict_names[group->verdict],
                              "score", share_of(group), "placements", placements, "reordered",
                              order_json(group, file), "samples", samples));
}

static json_t *plan_json(const cli_plan *plan)
{
    json_t *files = cli_need(json_array());
    for (size_t i = 0; i < plan->count; i++)
        json_array_append_new(files, json_pack("{ss? sO so so}", "file", plan->files[i].name,
                                               "lines", plan->files[i].lines, "remove",
                                               i == 0 ? json_incref(plan->removed) : json_array(),
                                               "without", ignored_json(plan->files[i].candidate)));
    return files;
}

static json_t *score_json(cli_fit fit, double share)
{
    return cli_need(json_pack("{so sf}", "directives", directives_of(fit), "score", share));
}

static json_t *scores_json(const cli_findings *findings)
{
    json_t *scores = cli_need(json_array());
    const cli_key_group *match = findings->match;
    if (match != NULL && findings->scores->share < 1)
        json_array_append_new(scores, score_json(*match->fits, 1));
    for (size_t i = 0; i < findings->score_count; i++) {
        const cli_score *score = &findings->scores[i];
        json_array_append_new(scores,
                              score_json((cli_fit){.candidate = score->candidate}, score->share));
    }
    return scores;
}

static json_t *match_json(const cli_findings *findings)
{
    if (findings->match == NULL)
        return json_null();
    json_t *directives = directives_of(*findings->match->fits);
    json_t *unhashed = findings->plan.files->unhashed;
    if (json_array_size(unhashed) > 0)
        json_object_set(directives, kt_directive_of(KT_UNHASHED_PREFIX)->name,
                        json_array_size(unhashed) > 1 ? unhashed : json_array_get(unhashed, 0));
    return directives;
}

void cli_print_findings_json(const cli_findings *findings)
{
    json_t *groups = cli_need(json_array());
    for (size_t i = 0; i < findings->groups.count; i++)
        json_array_append_new(groups,
                              group_json(&findings->groups.list[i], findings->candidates.file));
    cli_print_json(json_pack(
        "{sI sI so sb sb so so so}", "sample_size", (json_int_t)findings->sample->count, "routed",
        (json_int_t)findings->sample->routed, "match", match_json(findings), "file_matches",
        cli_file_matches(findings), "conclusive", cli_is_conclusive(findings), "groups", groups,
        "files", plan_json(&findings->plan), "scores", scores_json(findings)));
}
