#include "pool/reloader.h"

#include "base/diag.h"

#include <stdlib.h>

#define TEXT_NAME "<text>"

typedef struct attempt {
    const kt_span *new_text; /* NULL to go on with the file or the text that is in force */
    void *value;
    kt_sources sources;
    kt_reload_report report;
} attempt;

static void schedule_look(kt_reloader *reloader)
{
    atomic_store(&reloader->next_look, kt_now_roughly() + reloader->interval);
}

static ketama_status supply_text(const kt_reloader *reloader, attempt *made)
{
    if (made->new_text == NULL && !reloader->sources.has_text)
        return KETAMA_OK;
    kt_span text =
        made->new_text != NULL ? *made->new_text : kt_buffer_span(&reloader->sources.text);
    if (text.length > KT_FILE_LIMIT)
        return kt_fail_line(&made->report.diag, reloader->path, 0,
                            "the text is over the limit of 16 MiB");
    if (!kt_sources_hold_text(&made->sources, text.length > 0 ? text : kt_span_of("")))
        return kt_fail_memory(&made->report.diag);
    return KETAMA_OK;
}

static void load(kt_reloader *reloader, void *previous, attempt *made)
{
    const kt_reloader_options *options = &reloader->options;
    kt_reload_report *report = &made->report;
    report->status = supply_text(reloader, made);
    if (report->status == KETAMA_OK)
        report->status = options->type->load(&made->value, previous, reloader->path, &made->sources,
                                             &report->diag);
    if (report->status == KETAMA_OK && options->vet != NULL)
        report->status = options->vet(options->context, made->value, &report->diag);
    if (report->status == KETAMA_OK && previous != NULL && !options->skips_comparing)
        report->status =
            options->type->compare(previous, made->value, &report->change, &report->diag);
}

static void load_again(kt_reloader *reloader, attempt *made)
{
    made->sources.regular_only = true; /* some caller's get is waiting for this */
    kt_rcu_ref current = kt_rcu_enter(&reloader->rcu);
    load(reloader, current.value, made);
    kt_rcu_leave(&reloader->rcu, current);
}

static void adopt(kt_reloader *reloader, attempt *made)
{
    kt_reload_report *report = &made->report;
    if (report->status == KETAMA_OK && !kt_rcu_publish(&reloader->rcu, made->value))
        report->status = kt_fail_memory(&report->diag);
    if (report->status == KETAMA_OK) {
        const kt_config *config = &reloader->options.type->main_pool(made->value)->config;
        reloader->interval = kt_reload_interval(config);
        made->value = NULL;
    }
    /* Bad files are remembered too, so that they are reported once. Memory may come back, and bad
     * text is not met again. */
    if (report->status == KETAMA_OK ||
        (report->status != KETAMA_NO_MEMORY && made->new_text == NULL)) {
        kt_lock(reloader); /* against fork() alone */
        kt_sources former = reloader->sources;
        reloader->sources = made->sources;
        kt_unlock(reloader);
        made->sources = former;
    }
    schedule_look(reloader);
}

static void count(kt_reloader *reloader, const kt_reload_report *report)
{
    atomic_store(&reloader->has_failed, report->status != KETAMA_OK);
    atomic_fetch_add(report->status == KETAMA_OK ? &reloader->reloads : &reloader->failed_reloads,
                     1);
}

void kt_reloader_notify(const kt_reloader *reloader, const kt_reload_report *report)
{
    bool good = report->status == KETAMA_OK;
    if (reloader->options.on_reload != NULL)
        reloader->options.on_reload(reloader->options.context, report->status,
                                    good ? &report->change : NULL, good ? NULL : &report->diag);
}

static ketama_status finish(const kt_reloader *reloader, attempt *made, ketama_diag *diag)
{
    if (made->value != NULL)
        reloader->options.type->destroy(made->value);
    kt_sources_clear(&made->sources);
    if (made->report.status != KETAMA_OK && diag != NULL)
        *diag = made->report.diag;
    return made->report.status;
}

static ketama_status open_from(kt_reloader *reloader, const char *path, const kt_span *text,
                               ketama_diag *diag)
{
    int cancellation = kt_hold_cancellation();
    reloader->rcu.destroy = reloader->options.type->destroy;
    reloader->from_text = text != NULL;
    reloader->path = kt_path_absolute(path);
    attempt made = {.new_text = text};
    if (reloader->path == NULL)
        made.report.status = kt_fail_memory(&made.report.diag);
    else
        load(reloader, NULL, &made);
    adopt(reloader, &made);
    ketama_status status = finish(reloader, &made, diag);
    kt_allow_cancellation(cancellation);
    return status;
}

ketama_status kt_reloader_open(kt_reloader *reloader, kt_reloader_options options, const char *path,
                               const kt_span *text, ketama_diag *diag)
{
    reloader->options = options;
    ketama_status status =
        text != NULL ? kt_check_pool_text(*text, diag) : kt_check_pool_path(path, diag);
    return status == KETAMA_OK ? open_from(reloader, text != NULL ? TEXT_NAME : path, text, diag)
                               : status;
}

void kt_reloader_close(kt_reloader *reloader)
{
    int cancellation = kt_hold_cancellation();
    kt_rcu_clear(&reloader->rcu);
    kt_sources_clear(&reloader->sources);
    free(reloader->path);
    kt_allow_cancellation(cancellation);
}

/* Hands any report to `kept`, or to on_reload if that is NULL. */
static bool look(kt_reloader *reloader, kt_reload_report *kept)
{
    if (!kt_try_lock_take(&reloader->reloading))
        return false;
    int cancellation = kt_hold_cancellation();
    bool reported = false;
    schedule_look(reloader);
    if (kt_sources_check(&reloader->sources) == KT_CHANGED) {
        attempt made = {0};
        load_again(reloader, &made);
        reported = !kt_sources_torn(&made.sources) &&
                   !kt_sources_overtook(&made.sources, &reloader->sources);
        if (reported) {
            adopt(reloader, &made);
            count(reloader, &made.report);
            if (kept != NULL)
                *kept = made.report;
            else
                kt_reloader_notify(reloader, &made.report);
        }
        finish(reloader, &made, NULL);
    }
    kt_try_lock_release(&reloader->reloading);
    kt_allow_cancellation(cancellation);
    return reported;
}

void kt_reloader_look(kt_reloader *reloader)
{
    look(reloader, NULL);
}

bool kt_reloader_look_quietly(kt_reloader *reloader, kt_reload_report *report)
{
    return look(reloader, report);
}

static ketama_status reload(kt_reloader *reloader, const kt_span *new_text, ketama_change *change,
                            ketama_diag *diag)
{
    int cancellation = kt_hold_cancellation();
    kt_try_lock_wait(&reloader->reloading);
    attempt made = {.new_text = new_text};
    load_again(reloader, &made);
    adopt(reloader, &made);
    count(reloader, &made.report);
    kt_reloader_notify(reloader, &made.report);
    kt_try_lock_release(&reloader->reloading);

    if (made.report.status == KETAMA_OK && change != NULL)
        *change = made.report.change;
    ketama_status status = finish(reloader, &made, diag);
    kt_allow_cancellation(cancellation);
    return status;
}

ketama_status kt_reloader_reload(kt_reloader *reloader, ketama_change *change, ketama_diag *diag)
{
    return reload(reloader, NULL, change, diag);
}

ketama_status kt_reloader_reload_text(kt_reloader *reloader, kt_span text, ketama_change *change,
                                      ketama_diag *diag)
{
    if (!reloader->from_text)
        return kt_fail(
            diag, KETAMA_BAD_ARGUMENT,
            "cannot update from text: the pool is read from %s; change that file instead",
            reloader->path);
    ketama_status status = kt_check_pool_text(text, diag);
    return status == KETAMA_OK ? reload(reloader, &text, change, diag) : status;
}
