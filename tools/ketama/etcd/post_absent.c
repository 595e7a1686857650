/* In place of post.c, in a build without libcurl. Only the first is ever called. */
#include "cli/output.h"
#include "etcd/post.h"

bool cli_post_prepare(void)
{
    cli_fail(CLI_BAD_INPUT, "cannot talk to etcd: this ketama was built without libcurl; install "
                            "libcurl's development package, then configure and build again");
    return false;
}

cli_post *cli_post_open(const cli_etcd_options *options)
{
    (void)options;
    return NULL;
}

void cli_post_close(cli_post *post)
{
    (void)post;
}

cli_post_reply *cli_post_start(cli_post *post, const cli_post_request *request)
{
    (void)post;
    (void)request;
    return NULL;
}

void cli_post_wait(cli_post *post, kt_time deadline, int stop)
{
    (void)post;
    (void)deadline;
    (void)stop;
}

void cli_post_abandon(cli_post *post)
{
    (void)post;
}
