#include "support/proxy.h"

#include "base/clock.h"
#include "support/command.h"
#include "support/files.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum { QUOTED_LIMIT = 3000 };

#define PATIENCE (20 * KT_SECOND)

static const char *log_path(const test_server *proxy)
{
    return test_format("proxy-%u.log", proxy->port);
}

const char *test_proxy_log(const test_server *proxy)
{
    return test_read(log_path(proxy)).start;
}

/* As much of the log as a failure has room for: from a sanitizer's report on, or else the end. */
static const char *log_excerpt(const test_server *proxy)
{
    const char *log = test_proxy_log(proxy);
    const char *report = strstr(log, "Sanitizer");
    size_t length = strlen(log);
    const char *end = log + (length > QUOTED_LIMIT ? length - QUOTED_LIMIT : 0);
    return test_format("%.*s", QUOTED_LIMIT, report != NULL && report < end ? report : end);
}

int test_wait_for_proxy(test_server *proxy)
{
    require(proxy->process > 0, "the proxy is not running");
    int status = test_wait(proxy->process);
    proxy->process = 0;
    return status;
}

int test_stop_proxy(test_server *proxy)
{
    require(proxy->process > 0 && kill(proxy->process, SIGTERM) == 0, "the proxy is not running");
    return test_wait_for_proxy(proxy);
}

static void require_clean_exit(test_server *proxy)
{
    int status = test_stop_proxy(proxy);
    require(status == 0, "the proxy exited with %d:\n%s", status, log_excerpt(proxy));
}

void test_launch_proxy(test_server *proxy, const char *pool_file, const char *options)
{
    test_write(log_path(proxy), "");
    proxy->finish = require_clean_exit;
    proxy->process = test_spawn(test_format("exec ketama proxy -c %s --listen %s %s 2>>%s",
                                            pool_file, proxy->address, options, log_path(proxy)));
    kt_time give_up = kt_now() + PATIENCE;
    int connection = -1;
    while ((connection = test_connect(proxy)) < 0) {
        require(waitpid(proxy->process, NULL, WNOHANG) == 0 && kt_now() < give_up,
                "the proxy did not start:\n%s", log_excerpt(proxy));
        kt_sleep(KT_MILLISECOND);
    }
    close(connection);
}

test_server *test_start_proxy(const char *pool_file, const char *options)
{
    test_server *proxy = test_reserve_server();
    test_launch_proxy(proxy, pool_file, options);
    return proxy;
}

static size_t count_in(const char *log, const char *text)
{
    size_t count = 0;
    for (const char *at = strstr(log, text); at != NULL; at = strstr(at + 1, text))
        count++;
    return count;
}

void test_await_log(const test_server *proxy, const char *text, size_t times)
{
    kt_time give_up = kt_now() + PATIENCE;
    while (count_in(test_proxy_log(proxy), text) < times) {
        require(kt_now() < give_up, "the proxy did not log \"%s\" %zu times:\n%s", text, times,
                log_excerpt(proxy));
        kt_sleep(5 * KT_MILLISECOND);
    }
}
