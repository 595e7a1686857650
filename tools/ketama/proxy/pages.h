/* What --metrics serves. */
#ifndef PROXY_PAGES_H
#define PROXY_PAGES_H

#include "daemon/http.h"
#include "proxy/service.h"

/* As cli_http_start(), on the service's listener for it. */
cli_http *proxy_serve_pages(proxy_service *service);

#endif
