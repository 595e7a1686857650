/* The start of a file, mapped so that reading it takes no system call.
 *
 * Reading a mapped file that someone has emptied raises SIGBUS. So the first mapping installs a
 * handler, which puts zeros in the place of such a page, and passes on every other SIGBUS. */
#ifndef KT_STORE_SHARED_PAGE_H
#define KT_STORE_SHARED_PAGE_H

#include "base/common.h"

#include <stdatomic.h>

enum { KT_PAGE_SIZE = 4096, KT_PAGE_WORDS = KT_PAGE_SIZE / sizeof(uint32_t) };

/* It lasts as long as the process, and any thread may use it. */
typedef struct kt_shared_page {
    void *words;
    _Atomic uint64_t inode; /* of the file; 0 while the page is only zeros */
    struct kt_shared_page *next;
} kt_shared_page;

/* Makes it a page of zeros. False without memory. */
bool kt_shared_page_init(kt_shared_page *page);

/* Puts the file in the page's place. Returns 0 or an errno value. */
int kt_shared_page_map(kt_shared_page *page, int descriptor, uint64_t inode);

/* ThreadSanitizer would take a new mapping for a plain write of the page. */
__attribute__((no_sanitize_thread)) static inline uint32_t
kt_shared_page_read(const kt_shared_page *page, size_t word)
{
    return atomic_load((_Atomic uint32_t *)page->words + word);
}

#endif
