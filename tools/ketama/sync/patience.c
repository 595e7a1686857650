#include "sync/patience.h"

#include "transport/transport.h"

bool cli_wait(cli_patience patience, struct pollfd *waits, size_t count, kt_time most)
{
    kt_time now = kt_now();
    waits[count] = (struct pollfd){.fd = patience.stop, .events = POLLIN};
    kt_poll_until(waits, count + 1, KT_MIN(patience.deadline, now + most));
    return waits[count].revents == 0 && now < patience.deadline;
}
