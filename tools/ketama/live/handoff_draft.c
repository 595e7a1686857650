#include "live/commands.h"

#include "base/secret.h"
#include "cli/output.h"
#include "live/added_replicas.h"
#include "live/handoff_base.h"
#include "live/handoff_file.h"
#include "poolfile/inputs.h"
#include "poolfile/load.h"
#include "poolfile/pool_text.h"
#include "poolfile/save.h"

static bool is_one_line(const char *text)
{
    while ((uint8_t)*text >= ' ')
        text++;
    return *text == '\0';
}

/* `change` is NAME=VALUE, or NAME= to remove the directive. */
static cli_exit apply(const cli_call *call, cli_text *text, const char *change)
{
    kt_span name;
    kt_span value;
    if (!kt_span_split(kt_span_of(change), '=', &name, &value) || !is_one_line(change))
        return cli_usage_error(call->command, "expected NAME=VALUE, not \"%s\"", change);
    kt_directive_id id = kt_directive_named(kt_span_trim(name));
    if (id == KT_DIRECTIVE_COUNT && kt_find_password(kt_span_of(change)).length > 0)
        return cli_usage_error(call->command, KT_PASSWORD_ADVICE);
    if (id == KT_DIRECTIVE_COUNT || id == KT_HANDOFF_TO || id == KT_HANDOFF_FROM)
        return cli_usage_error(
            call->command,
            "a draft cannot set \"%.*s\". See ketama.conf(5) for the directives; only the handoff "
            "commands set handoff-to and handoff-from",
            KT_SPAN_ARGS(name));
    if (value.length == 0)
        cli_text_remove_directive(text, id);
    else if (kt_directive_of(id)->repeatable)
        cli_text_add_directive(text, id, value.start);
    else
        cli_text_set_directive(text, id, value.start);
    return CLI_DONE;
}

static cli_exit save(const cli_call *call, const cli_text *text, const kt_config *original)
{
    const char *path = call->operands[0];
    kt_stamp ours = kt_stamp_of(path);
    kt_stamp theirs = kt_stamp_of(original->path);
    if (kt_stamp_equal(&ours, &theirs))
        return cli_usage_error(
            call->command,
            "%s is the pool file itself. Give the draft another name, such as new.conf", path);
    if (cli_pool_uses_file(original, path))
        return CLI_BAD_INPUT;
    kt_buffer bytes = cli_text_bytes(text);
    cli_exit status = cli_may_write(kt_buffer_span(&bytes), path)
                          ? cli_save_file(path, kt_buffer_span(&bytes), cli_flag(call, "force"))
                          : CLI_BAD_INPUT;
    kt_buffer_clear(&bytes);
    return status;
}

/* The pool file need not suit a client: the draft may be what fixes it. */
static void review_draft(const char *pool_path, const char *draft_path)
{
    kt_route_table before = {0};
    kt_route_table after = {0};
    if (kt_route_table_load(&before, pool_path, NULL, NULL) == KETAMA_OK &&
        kt_route_table_load(&after, draft_path, NULL, NULL) == KETAMA_OK)
        cli_warn_of_added_replicas(&before, &after);
    kt_route_table_clear(&after);
    kt_route_table_clear(&before);
}

static cli_exit draft(const cli_call *call, kt_span bytes, const kt_config *original)
{
    cli_text text = cli_text_of(bytes);
    cli_text_remove_directive(&text, KT_HANDOFF_TO);
    cli_text_remove_directive(&text, KT_HANDOFF_FROM);
    kt_buffer base = cli_text_bytes(&text);
    cli_exit status = CLI_DONE;
    for (size_t i = 1; i < call->operand_count && status == CLI_DONE; i++)
        status = apply(call, &text, call->operands[i]);
    if (status == CLI_DONE)
        status = save(call, &text, original);
    if (status == CLI_DONE) {
        cli_base_record(call->operands[0], kt_buffer_span(&base), NULL);
        review_draft(original->path, call->operands[0]);
    }
    kt_buffer_clear(&base);
    cli_text_clear(&text);
    return status;
}

static cli_exit run(const cli_call *call)
{
    kt_buffer bytes = {0};
    const char *path = cli_config_path(call);
    ketama_pool *pool = cli_read_pool(path, &bytes);
    cli_exit status =
        pool != NULL ? draft(call, kt_buffer_span(&bytes), &pool->config) : CLI_BAD_INPUT;
    ketama_pool_release(pool);
    kt_buffer_clear(&bytes);
    return status;
}

const cli_command cli_handoff_draft_command = {
    .name = "handoff draft",
    .operands = "NEW [NAME=VALUE...]",
    .least_operands = 1,
    .most_operands = CLI_ANY_NUMBER,
    .summary = "copy the pool file, to prepare a change",
    .description =
        "Copies the pool file to NEW. Edit this draft until it describes the pool that you want, "
        "for example with `ketama server add ADDRESS -c NEW`. Clients do not see the draft until "
        "you run `ketama rollout NEW` or `ketama handoff start NEW`.\n"
        "Each NAME=VALUE sets a directive in the draft, and NAME= removes it. For a directive that "
        "may be repeated, such as route, NAME=VALUE adds a line and NAME= removes all of them.\n"
        "The draft will replace the whole pool file. If you edit the pool file in the meantime, "
        "make the same edit in the draft. To check for this, ketama keeps a copy of the pool file "
        "in a hidden file, .NEW.base. Clients do not need that file.\n"
        "It exits with 1 if NEW already exists.",
    .example = "ketama handoff draft new.conf\n"
               "ketama handoff draft new.conf dialect=twemproxy pin=",
    .options = {CLI_CONFIG_OPTION, {"force", NULL, "replace NEW if it exists"}},
    .run = run,
};
