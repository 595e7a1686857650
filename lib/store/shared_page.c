#include "store/shared_page.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>

static _Atomic(kt_shared_page *) pages;
static struct sigaction former_action;

static void *map_zeros(void *place)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | (place != NULL ? MAP_FIXED : 0);
    return mmap(place, KT_PAGE_SIZE, PROT_READ, flags, -1, 0);
}

static void pass_on(int number, siginfo_t *info, void *context)
{
    bool was_sent = info->si_code <= 0; /* a fault happens again by itself, and cannot be ignored */
    if (former_action.sa_handler == SIG_IGN && was_sent)
        return;
    if (former_action.sa_handler == SIG_DFL || former_action.sa_handler == SIG_IGN) {
        sigaction(number, &former_action, NULL);
        raise(number);
    } else if ((former_action.sa_flags & SA_SIGINFO) != 0) {
        former_action.sa_sigaction(number, info, context);
    } else {
        former_action.sa_handler(number);
    }
}

static void on_bus_error(int number, siginfo_t *info, void *context)
{
    kt_shared_page *page = info->si_code > 0 ? atomic_load(&pages) : NULL;
    while (page != NULL && (uintptr_t)info->si_addr - (uintptr_t)page->words >= KT_PAGE_SIZE)
        page = page->next;
    int former_errno = errno;
    if (page != NULL && map_zeros(page->words) != MAP_FAILED)
        atomic_store(&page->inode, 0);
    else
        pass_on(number, info, context);
    errno = former_errno;
}

static void install_handler(void)
{
    struct sigaction action = {.sa_sigaction = on_bus_error,
                               .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    sigaction(SIGBUS, &action, &former_action);
}

bool kt_shared_page_init(kt_shared_page *page)
{
    void *zeros = map_zeros(NULL);
    if (zeros == MAP_FAILED)
        return false;
    page->words = zeros;
    atomic_init(&page->inode, 0);
    page->next = atomic_load(&pages);
    while (!atomic_compare_exchange_weak(&pages, &page->next, page))
        continue;
    return true;
}

int kt_shared_page_map(kt_shared_page *page, int descriptor, uint64_t inode)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install_handler);
    void *place = page->words;
    if (mmap(place, KT_PAGE_SIZE, PROT_READ, MAP_SHARED | MAP_FIXED, descriptor, 0) == MAP_FAILED) {
        int error = errno;
        map_zeros(place); /* the failure may have unmapped it */
        atomic_store(&page->inode, 0);
        return error;
    }
    atomic_store(&page->inode, inode);
    return 0;
}
