/* A server of the model, which holds one key. */
#ifndef TEST_POLICY_MODEL_SERVER_H
#define TEST_POLICY_MODEL_SERVER_H

#include "protocol/request.h"

/* A value is one bit, kept in the item's flags: bit 0 is the first value, bit i + 1 actor i's. */
typedef uint8_t values;

typedef struct item {
    uint8_t cas;  /* 0 if there is no item */
    values value; /* 0 for a placeholder */
} item;

/* An item that the command stores gets `next_cas`. */
kt_reply serve(item *held, const kt_command *command, uint8_t next_cas);

#endif
