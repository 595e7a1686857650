/* The proxy's main thread. It serves no client: it takes signals, probes servers, logs what the
 * workers count, and sees the proxy to its end. */
#ifndef PROXY_SUPERVISOR_H
#define PROXY_SUPERVISOR_H

#include "cli/exit.h"
#include "proxy/service.h"

/* Call it before any thread starts. Until proxy_supervise() takes them, signals wait. */
void proxy_hold_signals(void);

/* Runs the proxy until a signal stops it. If it cannot end every thread, it ends the process. */
cli_exit proxy_supervise(proxy_service *service);

#endif
