#include "relay/bookmark.h"

#include "hash/hash.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>

enum { DIGITS = 20, NAME_SIZE = 32 };

static bool open_bookmark(kt_open_file *file, const kt_hint_dir *dir, const char *prefix, int flags)
{
    kt_folder folder;
    if (kt_hint_dir_open(dir, &folder) != 0)
        return false;
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "relay-%016" PRIx64 ".v1", kt_xxh3(prefix, strlen(prefix), 0));
    int error = kt_open_in(file, &folder, name, flags);
    kt_close_folder(&folder);
    return error == 0;
}

cli_revision relay_bookmark_read(const kt_hint_dir *dir, const char *prefix)
{
    kt_open_file file;
    if (!open_bookmark(&file, dir, prefix, O_RDONLY))
        return 0;
    kt_buffer text = {0};
    uint64_t revision = 0;
    bool is_sound = kt_read_at(&file, 0, DIGITS, &text) == 0 && text.length == DIGITS &&
                    kt_span_to_number(kt_buffer_span(&text), INT64_MAX, &revision);
    kt_buffer_clear(&text);
    kt_close_file(&file);
    return is_sound ? (cli_revision)revision : 0;
}

void relay_bookmark_write(const kt_hint_dir *dir, const char *prefix, cli_revision revision)
{
    kt_open_file file;
    if (!open_bookmark(&file, dir, prefix, O_WRONLY | O_CREAT))
        return;
    char text[DIGITS + sizeof "\n"];
    snprintf(text, sizeof text, "%0*" PRIu64 "\n", DIGITS, (uint64_t)revision);
    kt_write_at(&file, 0, kt_span_of(text));
    kt_close_file(&file);
}
