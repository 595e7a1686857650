/* The proxy's main thread. It serves no client: it takes signals, probes servers, logs what the
 * workers count, and sees the proxy to its end. */
#ifndef PROXY_SUPERVISOR_H
#define PROXY_SUPERVISOR_H

#include "cli/exit.h"
#include "proxy/service.h"

/* Runs the proxy until a signal stops it. `signals` is from cli_take_signals(). If it cannot end
 * every thread, it ends the process. */
cli_exit proxy_supervise(proxy_service *service, int signals);

#endif
