/* Commands through a libmemcached handle. Each acts on the batch's first unanswered requests, and
 * either answers them or fails the batch. */
#ifndef KT_TRANSPORT_HANDLE_COMMANDS_H
#define KT_TRANSPORT_HANDLE_COMMANDS_H

#include "transport/handle.h"

/* Gets are the only commands that libmemcached can send now and read later. */
void kt_handle_send_gets(kt_handle *handle, kt_batch *batch);
void kt_handle_read_gets(kt_handle *handle, kt_batch *batch, kt_time deadline);

/* Sends one other command and waits for its reply. */
void kt_handle_perform(kt_handle *handle, kt_batch *batch, kt_time deadline);

#endif
