#include "detect/advice.h"

#include "cli/figures.h"
#include "detect/report.h"

enum { GROUP_LIMIT = 12 }; /* any further ones get no remark */

#define NEAR_CAUSES                                                                               \
    "Look for a wrong weight, a missing server, or leftovers of an earlier change. The client's " \
    "ring may also differ slightly from every ring that ketama knows"

static const char *why_weak(const cli_key_group *group, const cli_key_sample *sample)
{
    if (group->scatter.holders == 1)
        return "only one server holds them";
    if (group->scatter.holders <= cli_copies_of(sample->config))
        return "with so many replicas, any server may hold any of them";
    return "they are too few, too much alike, or too unevenly spread";
}

/* "a, b, c", for the caller to clear. */
static kt_buffer spell_examples(const cli_key_group *group)
{
    kt_buffer text = {0};
    for (size_t i = 0; i < group->example_count; i++)
        kt_buffer_printf(&text, "%s%.*s", i > 0 ? ", " : "", KT_SPAN_ARGS(group->examples[i]));
    return text;
}

static void note_ties(const cli_key_group *group, const char *keys)
{
    if (group->verdict != CLI_GROUP_FOLLOWS || group->fit_count < 2)
        return;
    kt_buffer next = cli_spell_fit(group->fits[1]);
    cli_note(
        "%zu placements fit %s and cannot be told apart on these servers (the next is %s). They "
        "may differ once the servers change, so choose your client's dialect. `ketama import "
        "--help` says which that is",
        group->fit_count, keys, next.data);
    kt_buffer_clear(&next);
}

static void note_group(const cli_findings *findings, const cli_key_group *group)
{
    bool is_only = findings->groups.count == 1;
    kt_buffer name = cli_spell_group(&findings->groups, group);
    const char *keys = kt_buffer_span(&name).start;
    kt_buffer examples = spell_examples(group);
    const char *such = kt_buffer_span(&examples).start;

    note_ties(group, keys);
    if (cli_has_many_stranded(group))
        cli_warn(
            "%s of %s are not on their first owner, so reads would miss them. An outage, a restart "
            "or evictions can cause this. Otherwise the servers or the placement differ from the "
            "clients': run detect on a copy of the file without replicas and failover",
            cli_percent((double)group->stranded / (double)group->count), keys);
    if (group->verdict == CLI_GROUP_PARTLY && group->order == NULL)
        cli_note("the best placement for %s misplaces %zu of %zu, such as %s", keys,
                 group->count - group->right, group->count, such);
    if (group->verdict == CLI_GROUP_UNKNOWN && group->order == NULL && !is_only)
        cli_note("no placement fits %s, such as %s", keys, such);
    if (group->verdict == CLI_GROUP_TOO_WEAK && !is_only)
        cli_note("cannot tell for %s, such as %s: %s", keys, such,
                 why_weak(group, findings->sample));
    kt_buffer_clear(&examples);
    kt_buffer_clear(&name);
}

/* The keys cannot show which cause it is, so none is put forward as the likely one. */
static void note_causes(void)
{
    cli_note("if nothing fits, check that the pool file lists the servers exactly as the client "
             "does. Most placements hash each address or name as it is spelled. Modulo placements "
             "also need every server, in the client's order and with its weights");
    cli_note("if the list is right, the client may use a placement that ketama does not know, or "
             "choose the server by another key than the one that it stores");
}

static bool hashes_sessions(const cli_candidate *candidate)
{
    const json_t *hash = json_object_get(candidate->directives, kt_directive_of(KT_HASH)->name);
    const kt_hash *named = hash != NULL ? kt_hash_named(json_string_value(hash)) : NULL;
    return named == &kt_hashes[KT_HASH_CRC32A_SESSION] ||
           named == &kt_hashes[KT_HASH_FNV1A_32_SESSION];
}

/* The keys that were found on a second server, in groups that are no match. */
static size_t count_doubles(const cli_findings *findings)
{
    const cli_found_key *keys = findings->sample->keys;
    size_t doubles = 0;
    for (size_t i = 0; i < findings->groups.count; i++) {
        const cli_key_group *group = &findings->groups.list[i];
        for (size_t at = 1; group->verdict != CLI_GROUP_FOLLOWS && at < group->count; at++)
            doubles +=
                kt_span_equal(keys[group->members[at - 1]].text, keys[group->members[at]].text);
    }
    return doubles;
}

/* Replicas explain a second copy, but do not put it where PHP does. */
static void note_doubles(const cli_findings *findings)
{
    size_t doubles = count_doubles(findings);
    if (doubles > 0 && (findings->sample->config->settings.replicas == 1 ||
                        hashes_sessions(findings->scores->candidate)))
        cli_note(
            "the sample has %s on a second server too. These may be leftovers, or session copies "
            "made by PHP's memcache extension. For the latter, set memcache.session_redundancy to "
            "1 (the default is 2), and run detect again when the copies have expired",
            cli_keys(doubles));
}

static void note_namespace(const cli_findings *findings)
{
    if (findings->sample->config->settings.key_namespace.length > 0)
        return;
    for (size_t i = 0; i < findings->groups.count; i++) {
        const cli_key_group *group = &findings->groups.list[i];
        if (group->verdict == CLI_GROUP_FOLLOWS && group->fits->unhashed.length > 0) {
            kt_span prefix = group->fits->unhashed;
            cli_note("use unhashed-prefix if your clients send the prefix themselves, as they do "
                     "to the proxy. If ketama should add the prefix, write `namespace = %.*s` and "
                     "`namespace-hashed = no` instead",
                     (int)prefix.length, prefix.start);
            return;
        }
    }
}

static cli_exit judge_one_group(const cli_findings *findings)
{
    const cli_key_group *group = findings->groups.list;
    if (group->verdict == CLI_GROUP_FOLLOWS)
        return cli_fail(CLI_NEGATIVE, "no placement matches until the file is changed as shown. "
                                      "Make those changes, and run detect again");
    if (group->order != NULL)
        return cli_fail(CLI_NEGATIVE, "no placement matches with the servers in the file's order. "
                                      "Put them in the order shown, and run detect again");
    if (cli_group_comes_near(group))
        return cli_fail(CLI_NEGATIVE,
                        "no placement matches, but the best comes close. " NEAR_CAUSES);
    if (group->verdict == CLI_GROUP_TOO_WEAK)
        return cli_fail(CLI_NEGATIVE,
                        "cannot tell from %s, because a placement could fit by luck: %s. Try again "
                        "when the pool holds more keys, or with a larger --sample",
                        cli_keys(group->count), why_weak(group, findings->sample));
    if (group->verdict == CLI_GROUP_PARTLY || findings->best_beats_luck)
        return cli_fail(CLI_NEGATIVE,
                        "no placement matches, but the best does better than luck. Check the "
                        "servers and weights against the clients'. Two clients with different "
                        "placements may also be writing keys with the same prefix");
    return cli_fail(CLI_NEGATIVE,
                    "no placement matches: none of the %zu that were tried explains "
                    "where the keys are, with or without an unhashed-prefix",
                    findings->candidates.count);
}

static cli_exit judge_groups(const cli_findings *findings)
{
    size_t matched = 0;
    bool any_near = false;
    for (size_t i = 0; i < findings->groups.count; i++) {
        const cli_key_group *group = &findings->groups.list[i];
        matched += group->verdict == CLI_GROUP_FOLLOWS;
        any_near |= cli_group_comes_near(group);
    }
    if (any_near)
        cli_note("a placement comes close, but does not match. " NEAR_CAUSES);
    if (matched == findings->groups.count)
        return cli_fail(CLI_NEGATIVE,
                        "no single placement matches, but each of the %zu groups of keys has its "
                        "own. Use the directives and routes shown",
                        matched);
    return cli_fail(
        CLI_NEGATIVE,
        "no single placement matches; %zu of the %zu groups of keys %s a placement that fits",
        matched, findings->groups.count, matched == 1 ? "has" : "have");
}

cli_exit cli_advise(const cli_findings *findings)
{
    const cli_key_groups *groups = &findings->groups;
    if (findings->sample->routed > 0)
        cli_note("skipped %s that a route sends to another pool file. To check such keys, run "
                 "`ketama sweep` without --apply",
                 cli_keys(findings->sample->routed));
    if (groups->count == 0)
        return cli_fail(CLI_NEGATIVE,
                        "cannot tell from %s: detect needs at least %d. Check the file's servers "
                        "and namespace, or try again when the pool holds more keys",
                        cli_keys(findings->sample->count), CLI_LEAST_SAMPLE);
    bool any_unknown = false;
    for (size_t i = 0; i < groups->count; i++) {
        if (i < GROUP_LIMIT)
            note_group(findings, &groups->list[i]);
        any_unknown |=
            groups->list[i].verdict == CLI_GROUP_UNKNOWN && groups->list[i].order == NULL;
    }
    note_namespace(findings);
    if (findings->match != NULL) {
        if (cli_may_be_luck(findings))
            cli_warn("the match may be luck, because these keys prove little: %s. Check it again "
                     "when the pool holds more keys",
                     why_weak(findings->match, findings->sample));
        return CLI_DONE;
    }
    cli_exit status = groups->count == 1 ? judge_one_group(findings) : judge_groups(findings);
    note_doubles(findings);
    if (any_unknown)
        note_causes();
    return status;
}
