/* The result of a call, and the details of a failure. */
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

/* The values never change. Later releases may add more, so treat an unknown value as an error. */
typedef enum ketama_status {
    KETAMA_OK = 0,
    KETAMA_NOT_FOUND = 1,       /* the server answered, and does not hold the key */
    KETAMA_EXISTS = 2,          /* add found the key, or cas found it changed */
    KETAMA_TIMEOUT = 3,         /* no answer in time; a write may still take effect */
    KETAMA_UNAVAILABLE = 4,     /* the server cannot be reached, or is known to be down */
    KETAMA_BAD_KEY = 5,         /* memcached cannot take this key; nothing was sent */
    KETAMA_BAD_CONFIG = 6,      /* the pool file is invalid */
    KETAMA_BAD_ARGUMENT = 7,    /* an argument of the call is invalid */
    KETAMA_IO_ERROR = 8,        /* a file cannot be read */
    KETAMA_NO_MEMORY = 9,       /* an allocation failed */
    KETAMA_TOO_LARGE = 10,      /* the value is over the server's or the client's limit */
    KETAMA_NOT_A_NUMBER = 11,   /* incr or decr found a value that is not a counter */
    KETAMA_SERVER_ERROR = 12,   /* the server refused the command */
    KETAMA_PROTOCOL_ERROR = 13, /* the server's reply is invalid */
    KETAMA_DENIED = 14,         /* TLS or SASL failed */
    /* Nothing was sent. Either an async handle has reached a limit in its options, or a blocking
     * write would have to wait for an async handle that its own thread runs. */
    KETAMA_BUSY = 15
} ketama_status;

/* The size of a buffer that holds any server's address, with its NUL. */
#define KETAMA_ADDRESS_SIZE 268

/* Says what failed, and where. The caller provides it, and a call writes to it only if the result
 * is not KETAMA_OK. Every function that takes a ketama_diag also accepts NULL. */
typedef struct ketama_diag {
    unsigned line; /* the line of the pool file, from 1; 0 if no line is at fault */
    char server[KETAMA_ADDRESS_SIZE]; /* the address of the server at fault, or empty */
    char message[512]; /* a line for your log; it names the file and line, or the server */
    uint64_t reserved[8];
} ketama_diag;

/* Returns a short description of `status`. The string is static, and never NULL. */
KETAMA_API const char *ketama_strerror(ketama_status status);

#ifdef __cplusplus
}
#endif

#endif
