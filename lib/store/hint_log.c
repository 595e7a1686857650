#include "store/hint_log.h"

#include "policy/snapshot.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#define SUFFIX ".v1"
#define NEW_SUFFIX ".new" SUFFIX

/* After a wait for a lock has run out, we do not wait for this long. */
#define IMPATIENCE (10 * KT_SECOND)
#define LOCK_POLL_GAP (200 * KT_MICROSECOND)

/* Compactions that fail, as on a full disk, take only this part of the time. */
enum { FAILURE_SHARE = 10 };

/* Less than a compaction gets through. */
enum { BYTES_PER_SECOND = 16 << 20 };

enum { ID_DIGITS = 16, NAME_SIZE = ID_DIGITS + sizeof NEW_SUFFIX };
enum { SHORT_LOG = 16 << 10, FOREIGN_SIZE = 64 << 20, ABANDONED_SECONDS = 30 * 24 * 3600 };

/* `room` is the most that a snapshot takes. A log that cannot be compacted may grow to twice this.
 */
static uint64_t size_to_compact(uint64_t room)
{
    return 2 * room + SHORT_LOG;
}

static uint64_t size_of(const kt_open_file *file)
{
    return file->descriptor >= 0 ? (uint64_t)file->facts.st_size : 0;
}

static const char *name_of(const kt_hint_log *log, const char *suffix, char room[NAME_SIZE])
{
    snprintf(room, NAME_SIZE, "%016" PRIx64 "%s", log->server, suffix);
    return room;
}

uint64_t kt_server_id(const char *address)
{
    char spelling[KETAMA_ADDRESS_SIZE];
    size_t length = strnlen(address, sizeof spelling);
    for (size_t i = 0; i < length; i++)
        spelling[i] = (char)(address[0] == '/' ? address[i] : kt_lower_case(address[i]));
    return kt_xxh3(spelling, length, 0);
}

/* Reading. */

static int read_identity(const kt_open_file *file, uint64_t *identity)
{
    kt_buffer first = {0};
    int error = size_of(file) > 0 ? kt_read_at(file, 0, KT_RECORD_HEADER_SIZE, &first) : 0;
    *identity = first.length > 0 ? kt_xxh3(first.data, first.length, 0) : 0;
    kt_buffer_clear(&first);
    return error;
}

static uint64_t lineage_of(const kt_log_tail *whole)
{
    kt_span bytes = kt_buffer_span(&whole->bytes);
    kt_record first;
    return kt_record_read(&bytes, &first) && first.kind == KT_SNAPSHOT ? first.detail
                                                                       : whole->start.file;
}

int kt_hint_log_read_file(const kt_hint_log *log, kt_open_file *file, kt_log_position from,
                          kt_log_tail *tail)
{
    uint64_t identity = 0;
    int error = read_identity(file, &identity);
    if (error != 0)
        return error;
    bool goes_on = identity == from.file && size_of(file) >= from.offset;
    tail->start = goes_on ? from : (kt_log_position){.file = identity};
    uint64_t length = size_of(file) - tail->start.offset;
    if (length > 2 * size_to_compact(log->memory) + FOREIGN_SIZE)
        tail->skipped = length;
    else if (length > 0)
        error = kt_read_at(file, tail->start.offset, length, &tail->bytes);
    if (!goes_on) {
        tail->start.lineage = lineage_of(tail);
        tail->is_lost = identity == from.file || tail->start.lineage != from.lineage;
    }
    return error;
}

int kt_hint_log_open(const kt_hint_log *log, kt_open_file *file)
{
    file->descriptor = -1;
    kt_folder folder;
    int error = kt_hint_dir_open(log->dir, &folder);
    if (error != 0)
        return error;
    error = kt_open_in(file, &folder, name_of(log, SUFFIX, (char[NAME_SIZE]){0}), O_RDONLY);
    kt_close_folder(&folder);
    return error == ENOENT ? 0 : error;
}

int kt_hint_log_read(const kt_hint_log *log, kt_log_position from, kt_log_tail *tail)
{
    kt_open_file file;
    int error = kt_hint_log_open(log, &file);
    if (error == 0)
        error = kt_hint_log_read_file(log, &file, from, tail);
    kt_close_file(&file);
    return error;
}

kt_log_position kt_hint_log_replay(const kt_hint_log *log, const kt_log_tail *tail,
                                   kt_backlog *backlog, kt_health *health)
{
    kt_replay replay = {backlog, health, log->memory, log->namespace_hash, kt_this_moment()};
    kt_log_position position = tail->start;
    if (tail->is_lost)
        kt_replay_lose_log(backlog);
    if (tail->skipped > 0)
        kt_replay_damage(&replay, position.offset);
    position.offset +=
        tail->skipped + kt_replay_records(&replay, kt_buffer_span(&tail->bytes), position.offset);
    return position;
}

/* Writing. */

/* Only a process that has been stopped holds a lock for this long. */
static kt_time longest_wait(const kt_open_file *file)
{
    return KT_SECOND * (kt_time)(1 + KT_MIN(size_of(file), UINT32_MAX) / BYTES_PER_SECOND);
}

static int lock(const kt_open_file *file, int kind, bool waits)
{
    kt_time give_up = waits ? kt_now() + longest_wait(file) : 0;
    while (flock(file->descriptor, kind | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK || kt_now() >= give_up)
            return errno;
        kt_sleep(LOCK_POLL_GAP);
    }
    return 0;
}

/* A forked child may have the descriptor too, so closing it would not be enough. */
static void unlock_and_close(kt_open_file *file)
{
    if (file->descriptor >= 0)
        flock(file->descriptor, LOCK_UN);
    kt_close_file(file);
}

/* False if a compaction has replaced the file. Else its facts are brought up to date. */
static bool is_present(const kt_hint_log *log, const kt_folder *folder, kt_open_file *file)
{
    ino_t opened = file->facts.st_ino;
    const char *name = name_of(log, SUFFIX, (char[NAME_SIZE]){0});
    return fstatat(folder->descriptor, name, &file->facts, AT_SYMLINK_NOFOLLOW) == 0 &&
           file->facts.st_ino == opened;
}

/* The present file, with a shared lock. Unlock it either way. */
static int open_to_append(const kt_hint_log *log, const kt_folder *folder, kt_open_file *file)
{
    bool waits = kt_now() >= atomic_load(&log->dir->impatient_until);
    const char *name = name_of(log, SUFFIX, (char[NAME_SIZE]){0});
    for (;; unlock_and_close(file)) {
        int error = kt_open_in(file, folder, name, O_RDWR | O_APPEND | O_CREAT);
        if (error == 0)
            error = lock(file, LOCK_SH, waits);
        if (error == EWOULDBLOCK && waits)
            atomic_store(&log->dir->impatient_until, kt_now() + IMPATIENCE);
        if (error != 0 || is_present(log, folder, file))
            return error;
    }
}

/* Doubts keep the size that they began with, so a snapshot may take more than our hint-memory. */
static uint64_t room_of(const kt_hint_log *log, const kt_open_file *file)
{
    kt_buffer first = {0};
    if (size_of(file) > size_to_compact(log->memory))
        kt_read_at(file, 0, KT_RECORD_HEADER_SIZE, &first);
    uint64_t length = kt_snapshot_length(kt_buffer_span(&first));
    kt_buffer_clear(&first);
    return KT_MAX(log->memory, length);
}

static int make_snapshot(const kt_hint_log *log, kt_open_file *file, kt_buffer *snapshot)
{
    kt_log_tail whole = {0};
    kt_backlog backlog = {0};
    int error = kt_hint_log_read_file(log, file, (kt_log_position){0}, &whole);
    if (error == 0) {
        kt_hint_log_replay(log, &whole, &backlog, &(kt_health){0});
        kt_snapshot_write(snapshot, &backlog, whole.start.lineage, whole.start.file,
                          kt_this_moment());
    }
    kt_backlog_clear(&backlog);
    kt_buffer_clear(&whole.bytes);
    return snapshot->failed ? ENOMEM : error;
}

static bool replace(const kt_hint_log *log, const kt_folder *folder, kt_span contents)
{
    char name[NAME_SIZE];
    char new_name[NAME_SIZE];
    unlinkat(folder->descriptor, name_of(log, NEW_SUFFIX, new_name), 0);
    kt_open_file file;
    bool is_done =
        kt_open_in(&file, folder, new_name, O_WRONLY | O_CREAT | O_EXCL) == 0 &&
        kt_write_at(&file, 0, contents) == 0 &&
        renameat(folder->descriptor, new_name, folder->descriptor, name_of(log, SUFFIX, name)) == 0;
    if (!is_done)
        unlinkat(folder->descriptor, new_name, 0);
    kt_close_file(&file);
    return is_done;
}

/* Closes the file. True also if another process got there first. A failure leaves the log as it
 * was. */
static bool compact(const kt_hint_log *log, const kt_folder *folder, kt_open_file *file, bool waits)
{
    kt_time began = kt_now();
    kt_buffer snapshot = {0};
    bool is_due = began >= atomic_load(&log->dir->next_compaction);
    bool is_done = is_due && lock(file, LOCK_EX, waits) == 0;
    if (is_done && is_present(log, folder, file))
        is_done = make_snapshot(log, file, &snapshot) == 0 &&
                  replace(log, folder, kt_buffer_span(&snapshot));
    if (is_due && !is_done)
        atomic_store(&log->dir->next_compaction, began + FAILURE_SHARE * (kt_now() - began));
    unlock_and_close(file);
    kt_buffer_clear(&snapshot);
    return is_done;
}

void kt_hint_log_shrink(const kt_hint_log *log, uint64_t size)
{
    kt_folder folder;
    if (size <= SHORT_LOG || kt_hint_dir_open(log->dir, &folder) != 0)
        return;
    kt_open_file file;
    if (kt_open_in(&file, &folder, name_of(log, SUFFIX, (char[NAME_SIZE]){0}), O_RDWR) == 0 &&
        size_of(&file) >= size)
        compact(log, &folder, &file, false);
    kt_close_file(&file);
    kt_close_folder(&folder);
}

static bool may_add_debts(const kt_hint_log *log, kt_open_file *file, kt_log_position from)
{
    kt_log_tail tail = {0};
    bool may = kt_hint_log_read_file(log, file, from, &tail) != 0 || tail.skipped > 0;
    kt_span rest = kt_buffer_span(&tail.bytes);
    for (kt_record record; !may && kt_record_read(&rest, &record);)
        may = record.kind == KT_MISSED || record.kind == KT_SNAPSHOT || record.kind == KT_DAMAGE;
    kt_buffer_clear(&tail.bytes);
    return may;
}

void kt_hint_log_discard(const kt_hint_log *log, kt_log_position paid)
{
    kt_folder folder;
    if (kt_hint_dir_open(log->dir, &folder) != 0)
        return;
    kt_open_file file;
    const char *name = name_of(log, SUFFIX, (char[NAME_SIZE]){0});
    if (kt_open_in(&file, &folder, name, O_RDWR) == 0 && lock(&file, LOCK_EX, false) == 0 &&
        is_present(log, &folder, &file) && !may_add_debts(log, &file, paid))
        unlinkat(folder.descriptor, name, 0);
    unlock_and_close(&file);
    kt_close_folder(&folder);
}

static bool is_abandoned_log(const kt_folder *folder, const char *name)
{
    struct stat facts;
    return strspn(name, "0123456789abcdef") == ID_DIGITS &&
           (strcmp(name + ID_DIGITS, SUFFIX) == 0 || strcmp(name + ID_DIGITS, NEW_SUFFIX) == 0) &&
           fstatat(folder->descriptor, name, &facts, AT_SYMLINK_NOFOLLOW) == 0 &&
           facts.st_mtime < kt_wall_time() / KT_SECOND - ABANDONED_SECONDS;
}

/* Or servers that have left the pool would fill the folder. */
static void remove_abandoned_logs(const kt_folder *folder)
{
    struct dirent **entries = NULL;
    int count = scandirat(folder->descriptor, ".", &entries, NULL, NULL);
    for (int i = 0; i < count; i++) {
        if (is_abandoned_log(folder, entries[i]->d_name))
            unlinkat(folder->descriptor, entries[i]->d_name, 0);
        free(entries[i]);
    }
    free(entries);
}

static int append_in(const kt_hint_log *log, const kt_folder *folder, kt_span records)
{
    kt_open_file file;
    int error = open_to_append(log, folder, &file);
    uint64_t long_size = error == 0 ? size_to_compact(room_of(log, &file)) : 0;
    if (error == 0 && size_of(&file) > long_size) {
        bool is_full = size_of(&file) > 2 * long_size;
        flock(file.descriptor, LOCK_UN);
        error = compact(log, folder, &file, true) || !is_full ? open_to_append(log, folder, &file)
                                                              : EFBIG;
    }
    bool is_new = error == 0 && size_of(&file) == 0;
    if (error == 0)
        error = kt_write_at(&file, size_of(&file), records);
    unlock_and_close(&file);
    if (error == 0)
        error = kt_doorbell_ring(log->dir, folder, log->server);
    if (error == 0 && is_new)
        remove_abandoned_logs(folder);
    return error;
}

int kt_hint_log_append(const kt_hint_log *log, kt_span records)
{
    kt_folder folder;
    int error = kt_hint_dir_open(log->dir, &folder);
    if (error != 0)
        return error;
    error = append_in(log, &folder, records);
    kt_close_folder(&folder);
    return error;
}
