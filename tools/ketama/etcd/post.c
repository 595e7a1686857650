#include "etcd/post.h"

#include "cli/output.h"
#include "daemon/library.h"

#include <curl/curl.h>
#include <stdlib.h>

enum { REPLY_LIMIT = 128 << 20, KEEPALIVE_SECONDS = 30, LONGEST_POLL_MS = 60000 };

struct cli_post {
    CURLM *multi; /* keeps the socket */
    CURL *easy;
    struct curl_slist *headers; /* NULL unless a request is under way */
    cli_post_reply reply;
    char fault[CURL_ERROR_SIZE];
};

static struct {
    __typeof__(curl_global_init) *global_init;
    __typeof__(curl_easy_init) *easy_init;
    __typeof__(curl_easy_cleanup) *easy_cleanup;
    __typeof__(curl_easy_setopt) *set;
    __typeof__(curl_easy_getinfo) *get;
    __typeof__(curl_easy_strerror) *strerror;
    __typeof__(curl_multi_init) *multi_init;
    __typeof__(curl_multi_cleanup) *multi_cleanup;
    __typeof__(curl_multi_add_handle) *add;
    __typeof__(curl_multi_remove_handle) *remove;
    __typeof__(curl_multi_perform) *perform;
    __typeof__(curl_multi_poll) *poll;
    __typeof__(curl_multi_info_read) *info_read;
    __typeof__(curl_slist_append) *append;
    __typeof__(curl_slist_free_all) *free_all;
} curl;

static const cli_symbol symbols[] = {
    {"curl_global_init", &curl.global_init},   {"curl_easy_init", &curl.easy_init},
    {"curl_easy_cleanup", &curl.easy_cleanup}, {"curl_easy_setopt", &curl.set},
    {"curl_easy_getinfo", &curl.get},          {"curl_easy_strerror", &curl.strerror},
    {"curl_multi_init", &curl.multi_init},     {"curl_multi_cleanup", &curl.multi_cleanup},
    {"curl_multi_add_handle", &curl.add},      {"curl_multi_remove_handle", &curl.remove},
    {"curl_multi_perform", &curl.perform},     {"curl_multi_poll", &curl.poll},
    {"curl_multi_info_read", &curl.info_read}, {"curl_slist_append", &curl.append},
    {"curl_slist_free_all", &curl.free_all},
};

/* Any other result is a broken connection. */
static const struct {
    CURLcode result;
    cli_post_state state;
} outcomes[] = {
    {CURLE_OK, CLI_POST_DONE},
    {CURLE_COULDNT_RESOLVE_HOST, CLI_POST_REFUSED},
    {CURLE_COULDNT_CONNECT, CLI_POST_REFUSED},
    {CURLE_PEER_FAILED_VERIFICATION, CLI_POST_DENIED},
    {CURLE_SSL_CACERT_BADFILE, CLI_POST_DENIED},
    {CURLE_SSL_CERTPROBLEM, CLI_POST_DENIED},
};

/* libcurl has no code of its own for a server that refuses our certificate, or speaks no TLS. */
static const char *const tls_refusals[] = {" alert ", "wrong version number"};

bool cli_post_prepare(void)
{
    static bool prepared;
    if (prepared)
        return true;
    if (!cli_load_library("libcurl.so.4", symbols, KT_COUNT(symbols), "talk to etcd"))
        return false;
    CURLcode result = curl.global_init(CURL_GLOBAL_DEFAULT);
    if (result != CURLE_OK)
        cli_fail(CLI_BAD_INPUT, "cannot start libcurl: %s", curl.strerror(result));
    return prepared = result == CURLE_OK;
}

static size_t take_bytes(const char *bytes, size_t size, size_t count, void *context)
{
    kt_buffer *body = context;
    kt_buffer_append(body, bytes, size * count);
    return body->failed || body->length > REPLY_LIMIT ? 0 : size * count;
}

static void set_tls(CURL *easy, const cli_etcd_options *options)
{
    if (options->ca_file != NULL) {
        curl.set(easy, CURLOPT_CAINFO, options->ca_file);
        curl.set(easy, CURLOPT_CAPATH, (char *)NULL); /* or the system's would count as well */
    }
    curl.set(easy, CURLOPT_SSLCERT, options->cert_file);
    curl.set(easy, CURLOPT_SSLKEY, options->key_file);
    curl.set(easy, CURLOPT_KEYPASSWD, ""); /* or an encrypted key would prompt for it */
    curl.set(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
}

/* libcurl follows no redirect unless told to, and options.c lets only http and https through. */
cli_post *cli_post_open(const cli_etcd_options *options)
{
    cli_post *post = cli_need(calloc(1, sizeof *post));
    post->multi = cli_need(curl.multi_init());
    CURL *easy = post->easy = cli_need(curl.easy_init());
    curl.set(easy, CURLOPT_NOSIGNAL, 1L);
    curl.set(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl.set(easy, CURLOPT_USERAGENT, PACKAGE_NAME "/" PACKAGE_VERSION);
    curl.set(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl.set(easy, CURLOPT_TCP_KEEPIDLE, (long)KEEPALIVE_SECONDS);
    curl.set(easy, CURLOPT_TCP_KEEPINTVL, (long)KEEPALIVE_SECONDS);
    curl.set(easy, CURLOPT_ERRORBUFFER, post->fault);
    curl.set(easy, CURLOPT_WRITEFUNCTION, take_bytes);
    curl.set(easy, CURLOPT_WRITEDATA, &post->reply.body);
    set_tls(easy, options);
    return post;
}

void cli_post_abandon(cli_post *post)
{
    if (post->headers == NULL)
        return;
    curl.remove(post->multi, post->easy);
    curl.free_all(post->headers);
    post->headers = NULL;
}

void cli_post_close(cli_post *post)
{
    cli_post_abandon(post);
    curl.easy_cleanup(post->easy);
    curl.multi_cleanup(post->multi);
    kt_buffer_clear(&post->reply.body);
    free(post);
}

static struct curl_slist *headers_with(const char *token)
{
    static const char *const always[] = {
        "Content-Type: application/json",
        "Expect:",
        /* A member that is cut off from its cluster then says so, rather than wait in silence. */
        "Grpc-Metadata-hasleader: true",
    };
    struct curl_slist *headers = NULL;
    for (size_t i = 0; i < KT_COUNT(always); i++)
        headers = cli_need(curl.append(headers, always[i]));
    if (token != NULL) {
        kt_buffer line = {0};
        kt_buffer_printf(&line, "Authorization: %s", token);
        headers = cli_need(curl.append(headers, cli_need(line.data)));
        kt_buffer_clear(&line);
    }
    return headers;
}

static long milliseconds(kt_time duration)
{
    return (long)((duration + KT_MILLISECOND - 1) / KT_MILLISECOND);
}

cli_post_reply *cli_post_start(cli_post *post, const cli_post_request *request)
{
    cli_post_abandon(post);
    kt_buffer_clear(&post->reply.body);
    post->reply = (cli_post_reply){.state = CLI_POST_RUNNING};
    post->headers = headers_with(request->token);

    kt_buffer url = {0};
    kt_buffer_printf(&url, "%s%s", request->endpoint->url, request->path);
    curl.set(post->easy, CURLOPT_URL, cli_need(url.data));
    kt_buffer_clear(&url);
    curl.set(post->easy, CURLOPT_PROXY, request->endpoint->is_loopback ? "" : (char *)NULL);
    curl.set(post->easy, CURLOPT_HTTPHEADER, post->headers);
    curl.set(post->easy, CURLOPT_COPYPOSTFIELDS, request->body);
    curl.set(post->easy, CURLOPT_CONNECTTIMEOUT_MS, milliseconds(request->connect_timeout));
    curl.add(post->multi, post->easy);
    return &post->reply;
}

static cli_post_state state_after(CURLcode result, const char *fault)
{
    for (size_t i = 0; i < KT_COUNT(outcomes); i++) {
        if (outcomes[i].result == result)
            return outcomes[i].state;
    }
    for (size_t i = 0; i < KT_COUNT(tls_refusals); i++) {
        if (strstr(fault, tls_refusals[i]) != NULL)
            return CLI_POST_DENIED;
    }
    return CLI_POST_BROKEN;
}

static void advance(cli_post *post)
{
    int count = 0;
    curl.perform(post->multi, &count);
    curl.get(post->easy, CURLINFO_RESPONSE_CODE, &post->reply.http_status);
    const CURLMsg *ended = curl.info_read(post->multi, &count);
    if (ended == NULL)
        return;
    CURLcode result = ended->data.result;
    post->reply.fault = post->fault[0] != '\0' ? post->fault : curl.strerror(result);
    post->reply.state = state_after(result, post->reply.fault);
    cli_post_abandon(post);
}

void cli_post_wait(cli_post *post, kt_time deadline, int stop)
{
    size_t length = post->reply.body.length;
    struct curl_waitfd stopper = {.fd = stop, .events = CURL_WAIT_POLLIN};
    while (post->reply.state == CLI_POST_RUNNING && stopper.revents == 0) {
        advance(post);
        kt_time left = deadline - kt_now();
        if (post->reply.state != CLI_POST_RUNNING || post->reply.body.length > length || left <= 0)
            return;
        curl.poll(post->multi, &stopper, stop >= 0 ? 1 : 0,
                  (int)KT_MIN(milliseconds(left), LONGEST_POLL_MS), NULL);
    }
}
