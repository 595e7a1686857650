dist_man_MANS = %D%/ketama.1 %D%/ketama.conf.5 %D%/ketama-json.5 %D%/ketama-metrics.7
EXTRA_DIST += %D%/ketama.1.in %D%/write-man-page

# Laid out as in the source, so that the README's links work.
nobase_dist_doc_DATA = README ketama.conf.example
nobase_dist_doc_DATA += %D%/algorithms.md %D%/architecture.md %D%/async.md %D%/attach.md \
	%D%/client.md %D%/detect.md %D%/dialects.md %D%/discovery.md %D%/etcd.md %D%/glossary.md \
	%D%/guarantees.md %D%/handoff.md %D%/hot-keys.md %D%/install.md %D%/leases.md \
	%D%/original-api.md %D%/outages.md %D%/performance.md %D%/pool-file.md %D%/proxy.md \
	%D%/ring.svg %D%/routes.md %D%/runbook.md %D%/stand-in.md %D%/status.md %D%/switching.md
nobase_dist_doc_DATA += %D%/guides/django.md %D%/guides/event-loop.md \
	%D%/guides/kubernetes.md %D%/guides/live-pool.md %D%/guides/php.md %D%/guides/twemproxy.md
nobase_dist_doc_DATA += %D%/examples/hello.c %D%/examples/libevent.c %D%/examples/libuv.c \
	%D%/examples/load.c %D%/examples/poll.c
