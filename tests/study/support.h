/* Pool files to study. */
#ifndef TEST_STUDY_SUPPORT_H
#define TEST_STUDY_SUPPORT_H

#include "cli/reports.h"
#include "placement/algorithms.h"
#include "support/files.h"
#include "support/pools.h"

#define WEIGHTED "127.0.0.1:1 600\n127.0.0.1:2 300\n127.0.0.1:3 1000\n127.0.0.1:4 200\n"

/* Servers of one weight, from 127.0.1.1:11211 on. The text lasts until the test ends. */
const char *study_servers(size_t count);

/* The same under an algorithm of kt_algorithms. */
const char *study_pool(size_t algorithm, size_t count);

/* Writes ketama.conf, and gives what `ketama ARGUMENTS --json` makes of it. */
json_t *study_report(const char *pool, const char *arguments);

#endif
