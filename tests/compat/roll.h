/* Calling the original API, whose strings are not const, from tests. */
#ifndef TEST_COMPAT_ROLL_H
#define TEST_COMPAT_ROLL_H

#include "support/files.h"
#include "support/pools.h"

#include <ketama.h>

/* Rolls a file that must be good. The caller smokes the handle. */
ketama_continuum roll(const char *path);

/* Rolls a file that must be refused, and gives the reason. */
const char *roll_refusal(const char *path);

/* The address that some key goes to: for pools of one server. */
const char *only_server(ketama_continuum handle);

#endif
