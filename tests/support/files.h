/* Files in the test's scratch folder, and facts about the test's own process. */
#ifndef TEST_SUPPORT_FILES_H
#define TEST_SUPPORT_FILES_H

#include "base/span.h"
#include "support/test.h"

/* Writes in place. */
void test_write_bytes(const char *path, kt_span bytes);
void test_write(const char *path, const char *text);

/* Writes beside the file and renames over it. */
void test_replace(const char *path, const char *text);

/* The contents, terminated; they last until the test ends. */
kt_span test_read(const char *path);

size_t test_open_descriptors(void);

/* Bytes that malloc() has handed out and not got back. */
size_t test_heap_in_use(void);

#endif
