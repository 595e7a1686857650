/* The folder in which the processes of a host share hints.
 *
 * It has a log for each server that has missed a write (hint_log.h), and the file `doorbell.v1`:
 * 1,024 words, of which a server's is the one at its id modulo that. Whoever adds to a log then
 * gives that word a new value. So a reader learns from memory that nothing has changed.
 *
 * Functions return 0, an errno value, or a kt_folder_fault. Any thread may call them. */
#ifndef KT_STORE_HINT_DIR_H
#define KT_STORE_HINT_DIR_H

#include "base/clock.h"
#include "base/diag.h"
#include "store/files.h"
#include "store/shared_page.h"

#include <limits.h>

typedef enum kt_folder_fault {
    KT_NOT_OUR_FOLDER = -1,
    KT_OPEN_TO_ALL = -2,
    KT_NOT_IN_USE = -3
} kt_folder_fault;

/* It lasts as long as the process. */
typedef struct kt_hint_dir {
    kt_shared_page doorbell;
    _Atomic kt_time next_check;
    _Atomic kt_time impatient_until; /* for hint_log.c */
    _Atomic kt_time next_compaction; /* the same */
    atomic_int error;                /* of the last check */
    atomic_bool only_joins;          /* it is used only if another process has made its doorbell */
    struct kt_hint_dir *next;
    char path[]; /* empty for the user's own folder */
} kt_hint_dir;

/* `path` is absolute, or empty. It touches no file yet. NULL without memory. */
kt_hint_dir *kt_hint_dir_at(const char *path);

/* Returns `room`. */
const char *kt_hint_dir_path(const kt_hint_dir *dir, char room[PATH_MAX]);

/* What an error of these functions means. It lasts for the block. */
#define kt_store_error_text(error) kt_describe_store_error(error, (char[KT_ERRNO_TEXT_SIZE]){0})
const char *kt_describe_store_error(int error, char *room);

/* Makes the folder if need be, and checks who else can write it. Until the same thread closes it,
 * no file that is opened takes a standard descriptor. */
int kt_hint_dir_open(const kt_hint_dir *dir, kt_folder *folder);
void kt_close_folder(const kt_folder *folder);

/* Makes sure that the doorbell is the folder's present one: it may have been deleted. */
void kt_hint_dir_check(kt_hint_dir *dir, kt_time now);

/* A number that changes when the server's log does. Once a second it costs a stat(). */
static inline uint32_t kt_doorbell_read(kt_hint_dir *dir, uint64_t server, kt_time now)
{
    if (now >= atomic_load(&dir->next_check))
        kt_hint_dir_check(dir, now);
    return kt_shared_page_read(&dir->doorbell, server % KT_PAGE_WORDS);
}

int kt_doorbell_ring(kt_hint_dir *dir, const kt_folder *folder, uint64_t server);

/* Never 0, and all but surely unlike the last few in any process. */
uint32_t kt_fresh_id(void);

#endif
