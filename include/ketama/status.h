/* What a call came to, and why it failed. */
#ifndef KETAMA_STATUS_H
#define KETAMA_STATUS_H

#include <stdint.h>

#ifdef __GNUC__
#define KETAMA_API __attribute__((visibility("default")))
#else
#define KETAMA_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The values never change. Later releases may add more: take an unknown one for an error. */
typedef enum ketama_status {
    KETAMA_OK = 0,
    KETAMA_NOT_FOUND = 1,       /* the server answered, and does not hold the key */
    KETAMA_EXISTS = 2,          /* add found the key, or cas found it changed */
    KETAMA_TIMEOUT = 3,         /* no answer in time; a write may still be applied */
    KETAMA_UNAVAILABLE = 4,     /* the server cannot be reached, or is known to be down */
    KETAMA_BAD_KEY = 5,         /* memcached cannot take this key; nothing was sent */
    KETAMA_BAD_CONFIG = 6,      /* the pool file is invalid */
    KETAMA_BAD_ARGUMENT = 7,    /* the call itself is invalid */
    KETAMA_IO_ERROR = 8,        /* a file cannot be read */
    KETAMA_NO_MEMORY = 9,       /* an allocation failed */
    KETAMA_TOO_LARGE = 10,      /* the value is over the server's or the client's limit */
    KETAMA_NOT_A_NUMBER = 11,   /* incr or decr found a value that is no counter */
    KETAMA_SERVER_ERROR = 12,   /* the server refused the command */
    KETAMA_PROTOCOL_ERROR = 13, /* the reply made no sense */
    KETAMA_DENIED = 14,         /* TLS or SASL failed */
    KETAMA_BUSY = 15            /* an async handle's requests are in the way; nothing was sent */
} ketama_status;

/* Room for any server's address and its terminator. */
#define KETAMA_ADDRESS_SIZE 268

/* What failed and where. The caller owns it, and it is written only on failure. Every function
 * that takes one also takes NULL. */
typedef struct ketama_diag {
    unsigned line; /* the line of the pool file, from 1; 0 if no line is at fault */
    char server[KETAMA_ADDRESS_SIZE]; /* the address of the server at fault, or empty */
    char message[512]; /* a whole sentence for a log, with the file and line or the server */
    uint64_t reserved[8];
} ketama_diag;

/* A short, static description of `status`. Never NULL. */
KETAMA_API const char *ketama_strerror(ketama_status status);

#ifdef __cplusplus
}
#endif

#endif
