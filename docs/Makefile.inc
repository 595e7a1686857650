dist_man_MANS = %D%/ketama.1 %D%/ketama.conf.5
dist_man_MANS += %D%/ketama-json.5 %D%/ketama-metrics.7
EXTRA_DIST += %D%/ketama.1.in %D%/write-man-page

# Laid out as in the source, so that the README's links work.
nobase_dist_doc_DATA = README ketama.conf.example %D%/examples/hello.c %D%/algorithms.md \
	%D%/architecture.md %D%/async.md %D%/attach.md %D%/client.md \
	%D%/discovery.md %D%/etcd.md %D%/dialects.md %D%/handoff.md \
	%D%/original-api.md %D%/outages.md %D%/performance.md %D%/pool-file.md \
	%D%/detect.md %D%/proxy.md %D%/ring.svg %D%/runbook.md %D%/stand-in.md \
	%D%/status.md %D%/switching.md
nobase_dist_doc_DATA += %D%/install.md
nobase_dist_doc_DATA += %D%/examples/libevent.c %D%/examples/libuv.c %D%/examples/poll.c
nobase_dist_doc_DATA += %D%/routes.md %D%/glossary.md %D%/guarantees.md %D%/leases.md %D%/hot-keys.md %D%/examples/load.c
nobase_dist_doc_DATA += %D%/guides/django.md %D%/guides/event-loop.md %D%/guides/kubernetes.md \
	%D%/guides/live-pool.md %D%/guides/php.md %D%/guides/twemproxy.md
