/* Reading the tool's JSON reports. What is asked for must be there. */
#ifndef TEST_CLI_REPORTS_H
#define TEST_CLI_REPORTS_H

#include "support/command.h"

/* The report of a command that must exit with `status`. */
#define test_report(status, ...) test_json(test_expect(status, __VA_ARGS__).out)

const char *test_text_in(const json_t *object, const char *key);
json_t *test_element(const json_t *object, const char *key, size_t index);

/* "LINE CODE: MESSAGE" and a line end for each. */
const char *test_warnings_in(const json_t *report);

#endif
