#include "live/overlap.h"

#include "live/classify.h"
#include "live/dump.h"
#include "live/format.h"

#include <stdlib.h>

static kt_span namespace_of(const cli_membership *membership)
{
    return membership->config->settings.key_namespace;
}

/* Empty unless one goes on from the other. */
static kt_span extra_of(kt_span a, kt_span b)
{
    kt_span shorter = a.length < b.length ? a : b;
    kt_span longer = a.length < b.length ? b : a;
    return kt_span_skip(longer,
                        kt_span_has_prefix(longer, shorter) ? shorter.length : longer.length);
}

static bool has_namespace(const cli_server *server, size_t view, kt_span prefix)
{
    for (const cli_membership *membership = server->memberships;
         membership < server->memberships + server->membership_count; membership++) {
        if (membership->view == view && kt_span_equal(namespace_of(membership), prefix))
            return true;
    }
    return false;
}

static void add(cli_overlaps *overlaps, cli_overlap overlap)
{
    for (size_t i = 0; i < overlaps->count; i++) {
        if (kt_span_equal(overlaps->list[i].in_use, overlap.in_use) &&
            kt_span_equal(overlaps->list[i].extra, overlap.extra))
            return;
    }
    overlaps->list = cli_need(kt_array_grow(overlaps->list, overlaps->count, sizeof overlap));
    overlaps->list[overlaps->count++] = overlap;
}

static void add_pair(cli_overlaps *overlaps, const cli_server *server, const cli_membership *ours,
                     const cli_membership *theirs)
{
    kt_span extra = extra_of(namespace_of(ours), namespace_of(theirs));
    /* Two routes that have such namespaces both before and after are not the change's doing. */
    if (extra.length > 0 && !(has_namespace(server, ours->view, namespace_of(theirs)) &&
                              has_namespace(server, theirs->view, namespace_of(ours))))
        add(overlaps, (cli_overlap){namespace_of(ours), namespace_of(theirs), extra});
}

cli_overlaps cli_overlaps_of(const cli_inventory *inventory, size_t in_use, size_t other)
{
    cli_overlaps overlaps = {0};
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        const cli_membership *end = server->memberships + server->membership_count;
        for (const cli_membership *ours = server->memberships; ours < end; ours++) {
            for (const cli_membership *theirs = server->memberships; theirs < end; theirs++) {
                if (ours->view == in_use && theirs->view == other)
                    add_pair(&overlaps, server, ours, theirs);
            }
        }
    }
    return overlaps;
}

const cli_overlap *cli_overlap_of_name(const cli_overlaps *overlaps, kt_span name)
{
    for (size_t i = 0; i < overlaps->count; i++) {
        const cli_overlap *overlap = &overlaps->list[i];
        if (kt_span_has_prefix(name, overlap->in_use) &&
            kt_span_has_prefix(kt_span_skip(name, overlap->in_use.length), overlap->extra))
            return overlap;
    }
    return NULL;
}

typedef struct search {
    const cli_overlaps *overlaps;
    const cli_overlap *found;
} search;

static bool look_at(void *context, const kt_dump_item *item)
{
    search *job = context;
    job->found =
        cli_is_clients_own(item->name) ? NULL : cli_overlap_of_name(job->overlaps, item->name);
    return job->found == NULL;
}

const cli_overlap *cli_overlap_search(const cli_overlaps *overlaps, cli_inventory *inventory,
                                      size_t view)
{
    search job = {.overlaps = overlaps};
    for (size_t i = 0; i < inventory->count && overlaps->count > 0 && job.found == NULL; i++) {
        if ((inventory->servers[i].views & CLI_VIEW_BIT(view)) != 0)
            cli_dump_scan(&inventory->servers[i], look_at, &job);
    }
    return job.found;
}

/* For the caller to free. */
static char *explain(const cli_overlap *overlap)
{
    bool is_shorter = overlap->in_use.length < overlap->other.length;
    kt_span shorter = is_shorter ? overlap->in_use : overlap->other;
    kt_span longer = is_shorter ? overlap->other : overlap->in_use;
    return cli_format("one namespace is a prefix of the other, so key \"%.*s13\" in namespace "
                      "\"%.*s\" and key \"13\" in namespace \"%.*s\" are both stored as \"%.*s13\"",
                      KT_SPAN_ARGS(overlap->extra), KT_SPAN_ARGS(shorter), KT_SPAN_ARGS(longer),
                      KT_SPAN_ARGS(longer));
}

void cli_warn_of_overlaps(const cli_overlaps *overlaps)
{
    for (size_t i = 0; i < overlaps->count; i++) {
        char *explanation = explain(&overlaps->list[i]);
        cli_warn("%s. Make sure that no key starts with \"%.*s\"", explanation,
                 KT_SPAN_ARGS(overlaps->list[i].extra));
        free(explanation);
    }
}

char *cli_overlap_objection(const cli_overlap *overlap)
{
    char *explanation = explain(overlap);
    char *objection = cli_format("%s. The pool has keys that start with \"%.*s\"", explanation,
                                 KT_SPAN_ARGS(overlap->extra));
    free(explanation);
    return objection;
}
