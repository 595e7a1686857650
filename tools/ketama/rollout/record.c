#include "rollout/record.h"

#include "cli/output.h"
#include "live/handoff_file.h"
#include "poolfile/claim.h"
#include "poolfile/save.h"

#include <stdlib.h>

enum { FORMAT = 1 };

/* Discovery may see new addresses for ever, so the oldest are forgotten. */
enum { UNSWEPT_LIMIT = 32 << 10 };

#define DAMAGED "it is damaged"

void cli_record_begin(cli_record *record, kt_span old, kt_span new)
{
    cli_bundle_clear(&record->files);
    kt_buffer_clear(&record->skipped);
    *record = (cli_record){.unswept = record->unswept};
    cli_bundle_add(&record->files, "", old);
    cli_bundle_add(&record->files, "", new);
}

void cli_record_note_server(cli_record *record, const char *address, bool is_unswept)
{
    kt_buffer list = {0};
    kt_span rest = kt_buffer_span(&record->unswept);
    for (kt_span word; (word = kt_span_next_word(&rest)).length > 0;) {
        if (!kt_span_is_any_case(word, address) && rest.length < UNSWEPT_LIMIT)
            kt_buffer_printf(&list, "%.*s ", (int)word.length, word.start);
    }
    if (is_unswept)
        kt_buffer_printf(&list, "%s ", address);
    kt_buffer_clear(&record->unswept);
    record->unswept = list;
}

kt_buffer cli_record_encode(const cli_record *record)
{
    const cli_bundle_file *end = record->files.files + record->files.count;
    json_t *files = cli_need(json_array());
    for (const cli_bundle_file *file = record->files.files; file < end; file++)
        json_array_append_new(files,
                              json_pack("{so sI}", "name", cli_json_text(kt_span_of(file->name)),
                                        "size", (json_int_t)file->bytes.length));
    json_t *heading =
        json_pack("{si sb sb sb sb so so so}", "format", FORMAT, "finished", record->finished,
                  "back", record->back, "switched", record->switched, "deploys", record->deploys,
                  "skipped", cli_json_text(kt_buffer_span(&record->skipped)), "unswept",
                  cli_json_text(kt_span_trim(kt_buffer_span(&record->unswept))), "files", files);
    return cli_bundle_pack(&record->files, heading, 0);
}

static const char *take_heading(cli_record *record, json_t *heading, kt_span rest)
{
    int format = 0;
    if (json_unpack(heading, "{si}", "format", &format) != 0)
        return DAMAGED;
    if (format != FORMAT)
        return "a later release of ketama wrote it";
    int finished = 0;
    int back = 0;
    int switched = 0;
    int deploys = 0;
    const char *skipped = NULL;
    const char *unswept = NULL;
    json_t *files = NULL;
    if (json_unpack(heading, "{sb sb sb sb ss ss so}", "finished", &finished, "back", &back,
                    "switched", &switched, "deploys", &deploys, "skipped", &skipped, "unswept",
                    &unswept, "files", &files) != 0)
        return DAMAGED;
    *record =
        (cli_record){.finished = finished, .back = back, .switched = switched, .deploys = deploys};
    kt_buffer_printf(&record->skipped, "%s", skipped);
    kt_buffer_printf(&record->unswept, "%s", unswept);
    bool is_whole = cli_bundle_unpack(&record->files, files, rest) &&
                    record->files.count >= CLI_FIRST_ROUTED_FILE;
    return is_whole ? NULL : DAMAGED;
}

const char *cli_record_decode(cli_record *record, kt_span stored)
{
    kt_span line;
    kt_span rest;
    kt_span_split(stored, '\n', &line, &rest);
    json_t *heading = json_loadb(line.start, line.length, 0, NULL);
    const char *fault = take_heading(record, heading, rest);
    json_decref(heading);
    return fault;
}

void cli_record_clear(cli_record *record)
{
    cli_bundle_clear(&record->files);
    kt_buffer_clear(&record->skipped);
    kt_buffer_clear(&record->unswept);
    *record = (cli_record){0};
}

static bool has_pool(const cli_record *record, kt_span file)
{
    kt_buffer own = cli_without_handoff(file);
    bool found = cli_is_same_text(kt_buffer_span(&own), cli_record_pool(record, CLI_OLD_POOL)) ||
                 cli_is_same_text(kt_buffer_span(&own), cli_record_pool(record, CLI_NEW_POOL));
    kt_buffer_clear(&own);
    return found;
}

bool cli_has_unfinished_rollout(const char *path)
{
    char *name = cli_hidden_beside_target(path, "rollout");
    kt_buffer stored = {0};
    kt_buffer file = {0};
    cli_record record = {0};
    bool is_unfinished = cli_read_regular_file(name, &stored) &&
                         cli_record_decode(&record, kt_buffer_span(&stored)) == NULL &&
                         !record.finished && cli_read_regular_file(path, &file) &&
                         has_pool(&record, kt_buffer_span(&file));
    cli_record_clear(&record);
    kt_buffer_clear(&file);
    kt_buffer_clear(&stored);
    free(name);
    return is_unfinished;
}
