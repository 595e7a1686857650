#include "support/files.h"

#include "base/buffer.h"

#include <dirent.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>

void test_write_bytes(const char *path, kt_span bytes)
{
    FILE *file = fopen(path, "we");
    require(file != NULL, "cannot create %s", path);
    require(fwrite(bytes.start, 1, bytes.length, file) == bytes.length && fclose(file) == 0,
            "cannot write %s", path);
}

void test_write(const char *path, const char *text)
{
    test_write_bytes(path, kt_span_of(text));
}

void test_replace(const char *path, const char *text)
{
    char beside[PATH_MAX];
    snprintf(beside, sizeof beside, "%s.new", path);
    test_write(beside, text);
    require(rename(beside, path) == 0, "cannot rename over %s", path);
}

kt_span test_read(const char *path)
{
    FILE *file = fopen(path, "re");
    require(file != NULL, "cannot open %s", path);
    kt_buffer contents = {0};
    char block[BUFSIZ];
    do
        kt_buffer_append(&contents, block, fread(block, 1, sizeof block, file));
    while (!feof(file) && !ferror(file));
    fclose(file);
    return (kt_span){test_keep(contents.data), contents.length};
}

size_t test_open_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    require(folder != NULL, "cannot list the descriptors");
    size_t count = 0;
    while (readdir(folder) != NULL)
        count++;
    closedir(folder);
    return count;
}

#ifdef KT_SANITIZED
size_t sanitizer_heap_in_use(void) __asm__("__sanitizer_get_current_allocated_bytes");
#endif

size_t test_heap_in_use(void)
{
#ifdef KT_SANITIZED
    return sanitizer_heap_in_use();
#else
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
#endif
}
