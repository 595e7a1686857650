/* An event loop for tests. It calls ketama_async_process() only when the descriptor is readable, so
 * any work that the descriptor does not announce hangs a test. */
#ifndef TEST_ASYNC_LOOP_H
#define TEST_ASYNC_LOOP_H

#include "support/clients.h"

#include <ketama/async.h>

#define REQUEST(...) ((ketama_request){.size = sizeof(ketama_request), __VA_ARGS__})
#define KEY(text) .key = (text), .key_length = strlen(text)
#define VALUE(text) .value = (text), .value_length = strlen(text)
#define ROUTING_KEY(text) .routing_key = (text), .routing_key_length = strlen(text)

/* Only a fault makes anything take this long. */
#define PATIENCE (20 * KT_SECOND)
enum { PATIENCE_MS = 20000 };

/* Directives under which a handle has no timer that a test could notice. */
#define CALM "#: timeout = 60s\n#: reload-interval = off\n"

/* A request's result. Its value lasts until the test ends. */
typedef struct answer {
    bool came;
    ketama_status status;
    ketama_item item;
    ketama_diag diag;
} answer;

/* The ketama_done for an answer. A second call fails the test. */
void keep_answer(void *context, ketama_status status, const ketama_item *item,
                 const ketama_diag *diag);

ketama_async *open_handle(ketama_client *client);

/* The handle must take the request. The answer lasts until the test ends. */
answer *submit(ketama_async *async, ketama_request request);

bool is_readable(const ketama_async *async, kt_time wait);

/* Waits for work, which must come, and processes it once. */
void turn(ketama_async *async);

/* Turns until the answer has come, and returns it. */
const answer *await(ketama_async *async, const answer *awaited);

/* Processes whatever comes up in that time. Returns how often there was work. */
size_t run_for(ketama_async *async, kt_time duration);

/* True while this thread is in the ketama_async_process() of one of the calls above. */
bool is_processing(void);

#define assert_answer(got, status) check_answer(got, status, NULL, "", __FILE__, __LINE__)
#define assert_value(got, value) check_answer(got, KETAMA_OK, value, "", __FILE__, __LINE__)
const answer *check_answer(const answer *got, ketama_status status, const char *value,
                           const char *circumstances, const char *file, int line);

uint64_t fingerprint_of(ketama_client *client);

#endif
