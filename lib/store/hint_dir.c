#include "store/hint_dir.h"

#include "base/stdio_hold.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define OWN_FOLDER "/var/tmp/ketama-%ju"
#define DOORBELL "doorbell.v1"
#define CHECK_GAP KT_SECOND

static _Atomic(kt_hint_dir *) dirs;

/* Two threads may each add one for a path, which does no harm. */
kt_hint_dir *kt_hint_dir_at(const char *path)
{
    kt_hint_dir *dir = atomic_load(&dirs);
    while (dir != NULL && strcmp(dir->path, path) != 0)
        dir = dir->next;
    if (dir != NULL)
        return dir;
    size_t size = strlen(path) + 1;
    if ((dir = calloc(1, sizeof *dir + size)) == NULL || !kt_shared_page_init(&dir->doorbell)) {
        free(dir);
        return NULL;
    }
    memcpy(dir->path, path, size);
    dir->next = atomic_load(&dirs);
    while (!atomic_compare_exchange_weak(&dirs, &dir->next, dir))
        continue;
    return dir;
}

/* The user is asked for each time, since a server may give up root after it has opened a client. */
const char *kt_hint_dir_path(const kt_hint_dir *dir, char room[PATH_MAX])
{
    if (dir->path[0] != '\0')
        snprintf(room, PATH_MAX, "%s", dir->path);
    else
        snprintf(room, PATH_MAX, OWN_FOLDER, (uintmax_t)geteuid());
    return room;
}

const char *kt_describe_store_error(int error, char *room)
{
    switch (error) {
    case KT_NOT_OUR_FOLDER:
        return "it must be a real folder that this user owns, with mode 700";
    case KT_OPEN_TO_ALL:
        return "any user can write to it, which is unsafe (use chmod o-w)";
    case KT_NOT_IN_USE:
        return "no client on this host has set that folder up yet (start a client, or set "
               "KETAMA_HINT_DIR to that folder)";
    case EWOULDBLOCK:
        return "another process holds its lock, and may be suspended";
    default:
        return kt_describe_errno(error, room);
    }
}

static bool find_doorbell(const kt_hint_dir *dir, struct stat *facts)
{
    char folder[PATH_MAX];
    char path[PATH_MAX + sizeof DOORBELL];
    snprintf(path, sizeof path, "%s/" DOORBELL, kt_hint_dir_path(dir, folder));
    return lstat(path, facts) == 0;
}

/* Anyone can make the user's own folder first, or a link in its place. */
static int judge(const struct stat *facts, bool is_own)
{
    if (is_own && (facts->st_uid != geteuid() || (facts->st_mode & (S_IRWXG | S_IRWXO)) != 0))
        return KT_NOT_OUR_FOLDER;
    return (facts->st_mode & S_IWOTH) != 0 ? KT_OPEN_TO_ALL : 0;
}

int kt_hint_dir_open(const kt_hint_dir *dir, kt_folder *folder)
{
    char path[PATH_MAX];
    kt_hint_dir_path(dir, path);
    bool is_own = dir->path[0] == '\0';
    if (atomic_load(&dir->only_joins) && !find_doorbell(dir, &folder->facts))
        return KT_NOT_IN_USE;
    int flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC | (is_own ? O_NOFOLLOW : 0);
    kt_hold_stdio();
    int descriptor = open(path, flags);
    if (descriptor < 0 && errno == ENOENT && (mkdir(path, S_IRWXU) == 0 || errno == EEXIST))
        descriptor = open(path, flags);
    folder->descriptor = descriptor;
    int error = descriptor >= 0 && fstat(descriptor, &folder->facts) == 0
                    ? judge(&folder->facts, is_own)
                    : errno;
    if (error != 0)
        kt_close_folder(folder);
    return is_own && (error == ELOOP || error == ENOTDIR) ? KT_NOT_OUR_FOLDER : error;
}

void kt_close_folder(const kt_folder *folder)
{
    if (folder->descriptor >= 0)
        close(folder->descriptor);
    kt_release_stdio();
}

/* Its blocks are allocated at once, so that a disk which fills later cannot silence it. */
static int open_doorbell(kt_hint_dir *dir, const kt_folder *folder, kt_open_file *file)
{
    int error = kt_open_in(file, folder, DOORBELL, O_RDWR | O_CREAT);
    if (error == 0 && file->facts.st_size < KT_PAGE_SIZE)
        error = kt_may_grow_to(KT_PAGE_SIZE) ? posix_fallocate(file->descriptor, 0, KT_PAGE_SIZE)
                                             : EFBIG;
    if (error == 0 && file->facts.st_ino != atomic_load(&dir->doorbell.inode))
        error = kt_shared_page_map(&dir->doorbell, file->descriptor, file->facts.st_ino);
    return error;
}

static bool has_present_doorbell(const kt_hint_dir *dir)
{
    struct stat facts;
    return atomic_load(&dir->error) == 0 && find_doorbell(dir, &facts) &&
           facts.st_ino == atomic_load(&dir->doorbell.inode) && facts.st_size >= KT_PAGE_SIZE;
}

static int map_doorbell(kt_hint_dir *dir)
{
    kt_folder folder;
    int error = kt_hint_dir_open(dir, &folder);
    if (error != 0)
        return error;
    kt_open_file file;
    error = open_doorbell(dir, &folder, &file);
    kt_close_file(&file);
    kt_close_folder(&folder);
    return error;
}

void kt_hint_dir_check(kt_hint_dir *dir, kt_time now)
{
    if (!has_present_doorbell(dir))
        atomic_store(&dir->error, map_doorbell(dir));
    atomic_store(&dir->next_check, now + CHECK_GAP);
}

int kt_doorbell_ring(kt_hint_dir *dir, const kt_folder *folder, uint64_t server)
{
    uint32_t value = kt_fresh_id();
    kt_open_file file;
    int error = open_doorbell(dir, folder, &file);
    if (error == 0)
        error = kt_write_at(&file, server % KT_PAGE_WORDS * sizeof value,
                            (kt_span){(const char *)&value, sizeof value});
    kt_close_file(&file);
    return error;
}

uint32_t kt_fresh_id(void)
{
    static atomic_uint_least64_t count;
    uint64_t unique = kt_mix((uint64_t)getpid() << 32 | (uint32_t)atomic_fetch_add(&count, 1));
    return KT_MAX((uint32_t)kt_mix(unique + (uint64_t)kt_wall_time()), 1);
}
