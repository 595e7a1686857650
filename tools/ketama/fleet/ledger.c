#include "fleet/ledger.h"

#include "cli/figures.h"
#include "cli/output.h"
#include "fleet/folder.h"
#include "hash/hash.h"

#include <stdlib.h>

#define LEDGER "ledger"
#define DIGEST_OF(bytes) cli_fingerprint(kt_xxh3((bytes)->data, (bytes)->length, 0))

enum { FORMAT = 1 };

bool cli_ledger_read(cli_ledger *ledger, const cli_workroom *room, const char *pool)
{
    kt_buffer text = {0};
    json_t *object = cli_folder_read(room->folder, LEDGER, &text)
                         ? json_loadb(text.data, text.length, 0, NULL)
                         : NULL;
    int format = 0;
    const char *its_pool = NULL;
    json_int_t revision = 0;
    json_int_t time = 0;
    json_int_t delay = 0;
    json_t *files = NULL;
    bool is_good =
        json_unpack(object, "{si ss sI sI sI so}", "format", &format, "pool", &its_pool, "revision",
                    &revision, "time", &time, "delay", &delay, "files", &files) == 0 &&
        format == FORMAT && json_is_object(files) && delay >= 0 && delay <= KT_NEVER;
    *ledger = (cli_ledger){.pool = pool,
                           .revision = is_good && strcmp(its_pool, pool) == 0 ? revision : 0,
                           .time = time,
                           .delay = is_good ? delay : 0,
                           .files = cli_need(is_good ? json_incref(files) : json_object())};
    json_decref(object);
    kt_buffer_clear(&text);
    return is_good;
}

ketama_status cli_ledger_save(const cli_ledger *ledger, const cli_workroom *room, ketama_diag *diag)
{
    json_t *object = cli_need(json_pack("{si ss sI sI sI sO}", "format", FORMAT, "pool",
                                        ledger->pool, "revision", (json_int_t)ledger->revision,
                                        "time", (json_int_t)ledger->time, "delay",
                                        (json_int_t)ledger->delay, "files", ledger->files));
    char *text = cli_need(json_dumps(object, JSON_INDENT(2)));
    ketama_status status = cli_workroom_save(room, LEDGER, kt_span_of(text), diag);
    free(text);
    json_decref(object);
    return status;
}

void cli_ledger_clear(cli_ledger *ledger)
{
    json_decref(ledger->files);
    *ledger = (cli_ledger){0};
}

void cli_ledger_add(cli_ledger *ledger, const char *name, const kt_buffer *written)
{
    json_object_set_new(ledger->files, name,
                        cli_need(json_string(written != NULL ? DIGEST_OF(written) : "")));
}

bool cli_ledger_has(const cli_ledger *ledger, const char *name)
{
    return json_object_get(ledger->files, name) != NULL;
}

bool cli_ledger_wrote(const cli_ledger *ledger, const char *name, const kt_buffer *bytes)
{
    const char *digest = json_string_value(json_object_get(ledger->files, name));
    return digest != NULL && strcmp(digest, DIGEST_OF(bytes)) == 0;
}
