tools_ketama_ketama_SOURCES += %D%/commands.c %D%/commands.h %D%/spans.c %D%/spans.h

# Import, and what its sources share.
tools_ketama_ketama_SOURCES += %D%/builder.c %D%/builder.h %D%/choice.c %D%/choice.h %D%/import.c \
	%D%/input.c %D%/input.h %D%/losses.c %D%/losses.h %D%/remarks.c %D%/remarks.h \
	%D%/source.c %D%/source.h %D%/url.c %D%/url.h

# Its sources.
tools_ketama_ketama_SOURCES += %D%/django.h %D%/django_backends.c %D%/django_read.c \
	%D%/django_values.c %D%/elasticache.c %D%/elasticache.h %D%/environment.c \
	%D%/libmemcached_read.c %D%/list.c %D%/list.h %D%/nginx_read.c %D%/php_ini.c \
	%D%/php_ini.h %D%/php_session.c %D%/php_settings.c %D%/php_settings.h %D%/python.c \
	%D%/python.h %D%/python_names.c %D%/python_scan.c %D%/twemproxy_read.c

# Export, and its targets.
tools_ketama_ketama_SOURCES += %D%/export.c %D%/libmemcached_write.c %D%/nginx_write.c \
	%D%/php_memcache.c %D%/php_memcached.c %D%/problems.c %D%/problems.h %D%/pure_python.c \
	%D%/pylibmc.c %D%/quote.c %D%/quote.h %D%/setup.c %D%/setup.h %D%/target.c %D%/target.h \
	%D%/twemproxy_write.c
