#include "fleet/bundle.h"

#include "base/diag.h"
#include "cli/output.h"
#include "fleet/folder.h"

#include <stdlib.h>
#include <unistd.h>

const cli_bundle_file *cli_bundle_find(const cli_bundle *bundle, const char *name)
{
    for (size_t i = 0; i < bundle->count; i++) {
        if (strcmp(bundle->files[i].name, name) == 0)
            return &bundle->files[i];
    }
    return NULL;
}

void cli_bundle_add(cli_bundle *bundle, const char *name, kt_span bytes)
{
    cli_bundle_file file = {.name = cli_need(strdup(name))};
    kt_buffer_append(&file.bytes, bytes.start, bytes.length);
    cli_need(file.bytes.failed ? NULL : file.bytes.data);
    bundle->files = cli_need(kt_array_grow(bundle->files, bundle->count, sizeof file));
    bundle->files[bundle->count++] = file;
}

bool cli_bundle_has(const cli_bundle *bundle, const cli_bundle_file *file)
{
    const cli_bundle_file *own = cli_bundle_find(bundle, file->name);
    return own != NULL && kt_span_equal(kt_buffer_span(&own->bytes), kt_buffer_span(&file->bytes));
}

bool cli_bundle_equal(const cli_bundle *a, const cli_bundle *b)
{
    size_t same = 0;
    while (same < a->count && cli_bundle_has(b, &a->files[same]))
        same++;
    return same == a->count && same == b->count;
}

kt_buffer cli_bundle_pack(const cli_bundle *bundle, json_t *head, size_t flags)
{
    char *line = cli_need(json_dumps(cli_need(head), flags));
    kt_buffer packed = {0};
    kt_buffer_printf(&packed, "%s\n", line);
    for (size_t i = 0; i < bundle->count; i++) {
        kt_span bytes = kt_buffer_span(&bundle->files[i].bytes);
        kt_buffer_append(&packed, bytes.start, bytes.length);
    }
    cli_need(packed.failed ? NULL : packed.data);
    free(line);
    json_decref(head);
    return packed;
}

bool cli_bundle_unpack(cli_bundle *bundle, const json_t *list, kt_span bytes)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name = NULL;
        json_int_t size = 0;
        if (json_unpack(json_array_get(list, i), "{ss sI}", "name", &name, "size", &size) != 0 ||
            size < 0 || (uint64_t)size > bytes.length)
            return false;
        cli_bundle_add(bundle, name, (kt_span){bytes.start, (size_t)size});
        bytes = kt_span_skip(bytes, (size_t)size);
    }
    return bytes.length == 0;
}

void cli_bundle_clear(cli_bundle *bundle)
{
    for (size_t i = 0; i < bundle->count; i++) {
        free(bundle->files[i].name);
        kt_buffer_clear(&bundle->files[i].bytes);
    }
    free(bundle->files);
    *bundle = (cli_bundle){0};
}

char *cli_bundle_path(const char *path, const char *name)
{
    return cli_need(name[0] != '\0' ? kt_path_beside(path, name) : strdup(path));
}

ketama_status cli_bundle_write(const cli_bundle *bundle, const char *path, ketama_diag *diag)
{
    const char *main_name = kt_base_name(path);
    if (cli_bundle_find(bundle, main_name) != NULL)
        return kt_fail(diag, KETAMA_BAD_CONFIG,
                       "the pool file cannot be called \"%.200s\" here, because it names another "
                       "file called that; give -c a different name",
                       main_name);
    int folder = cli_folder_of(path);
    if (folder < 0)
        return kt_fail(diag, KETAMA_IO_ERROR, "cannot write %s: %s", path, kt_errno_text(errno));
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < bundle->count && status == KETAMA_OK; i++) {
        const char *name = i > 0 ? bundle->files[i].name : main_name;
        int file = cli_folder_write(folder, name, kt_buffer_span(&bundle->files[i].bytes));
        if (file < 0 || close(file) != 0)
            status =
                kt_fail(diag, KETAMA_IO_ERROR, "cannot write %s: %s", name, kt_errno_text(errno));
    }
    close(folder);
    return status;
}
